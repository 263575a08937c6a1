//! Tests that need a plan with tiny chunks. Those of the public interface are in `tests/`.

mod properties;
mod reference;
