//! AONT-RS: `y ‖ (K' ⊕ SHA-256(y))`, where `y = CTR(K', 1, pad(P) ‖ a zero block)` under AES-256.

use subtle::Choice;

use super::boyko::sha256;
use super::ciphertext::Ciphertext;
use crate::kernel::{Aes, BLOCK, xor_into};
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

const KEY_LEN: usize = 32;

pub(crate) static AONT_RS: Definition = Definition {
    name: "aont-rs",
    info: SchemeInfo {
        title: "AONT-RS",
        xors: "2",
        stored: "|C| + 2|K|",
        thresholds: true,
        ..SchemeInfo::BASE
    },
    coins: KEY_LEN,
    secret: Secret::Nothing,
    kernels: Kernels::Other,
    shape,
    seal,
    open,
};

/// The canary is one more block of padding, and is checked with the rest of it.
fn shape(len: usize, n: usize) -> Shape {
    let shape = Shape::padded(len, n);
    Shape { padded: shape.padded + BLOCK, trailer: KEY_LEN, ..shape }
}

fn seal(body: &mut Body<'_, '_>, package_key: &[u8]) {
    let cipher = Aes::new(body.cpu, package_key);
    let made_by = Some(Ctr::from_one(&cipher));
    let y = Ciphertext { cpu: body.cpu, text: body.text, made_by, followed_by: None };
    body.trailer.copy_from_slice(&sha256(y));
    xor_into(body.trailer, package_key);
}

fn open(body: &mut Body<'_, '_>, package_key: &mut [u8]) -> Choice {
    let y = Ciphertext { cpu: body.cpu, text: body.text, made_by: None, followed_by: None };
    package_key.copy_from_slice(&sha256(y));
    xor_into(package_key, body.trailer);
    Ctr::from_one(&Aes::new(body.cpu, package_key)).apply(body.text);
    unchecked()
}
