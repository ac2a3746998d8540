//! Modular arithmetic for blindrank's Paillier suite
