//! Contract bindings, transaction sender and log follower for blindrank
