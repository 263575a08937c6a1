//! Secret sharing that survives a leaked key.
