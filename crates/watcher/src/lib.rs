//! Cross-checks blindrank surveys and brings fraud to the contract
