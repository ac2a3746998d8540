//! The construction of Wang and Chau as printed: blindrank's baseline
