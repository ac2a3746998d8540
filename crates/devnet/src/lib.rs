//! A local chain with blindrank's parties, honest or not
