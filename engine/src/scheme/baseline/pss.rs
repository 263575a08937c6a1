//! Perfect secret sharing: no body, and the plaintext as the secret. Dispersal does all the work.

use crate::scheme::definition::{Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

pub(crate) static PSS: Definition = Definition {
    name: "pss",
    info: SchemeInfo {
        title: "PSS",
        encryptions: 0,
        xors: "(n-1)(c-1)",
        stored: "n(|C| - |K|)",
        thresholds: true,
        ..SchemeInfo::BASE
    },
    coins: 0,
    secret: Secret::Plaintext,
    kernels: Kernels::Other,
    shape: |_, _| Shape::default(),
    seal: |_, _| (),
    open: |_, _| unchecked(),
};
