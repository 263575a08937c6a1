//! A public matrix over GF(256) times rows of bytes: parity, recovery and Shamir's scheme.

pub(crate) mod gf256;

use super::{Cpu, xor_into};

/// Columns that the portable path holds in registers at once.
const STRIP: usize = 64;

/// Sets output `r` to the sum over `c` of `matrix[r * inputs.len() + c]` times input `c`.
///
/// All rows have one length. The time taken does not depend on their bytes, which may be secret.
pub(crate) fn multiply(cpu: Cpu, matrix: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
    let Some(len) = outputs.first().map(|output| output.len()) else {
        return;
    };
    assert!(!inputs.is_empty() && matrix.len() == inputs.len() * outputs.len());
    assert!(inputs.iter().all(|input| input.len() == len));
    assert!(outputs.iter().all(|output| output.len() == len));
    #[cfg(simd_kernels)]
    if let Some(simd) = cpu.simd
        && len >= super::BLOCK
    {
        // SAFETY: the matrix and every row were just checked, and rows hold a block or more.
        return unsafe { simd.multiply(matrix, inputs, outputs) };
    }
    let _ = cpu;
    for start in (0..len).step_by(STRIP) {
        let end = len.min(start + STRIP);
        for (coefficients, output) in matrix.chunks(inputs.len()).zip(outputs.iter_mut()) {
            let sum = dot_product(coefficients, inputs, start..end);
            output[start..end].copy_from_slice(&sum[..end - start]);
        }
    }
}

/// Horner's rule over the coefficients' bits: eight doublings however many inputs there are.
#[inline(always)]
fn dot_product(
    coefficients: &[u8],
    inputs: &[&[u8]],
    columns: std::ops::Range<usize>,
) -> [u8; STRIP] {
    let mut sum = [0; STRIP];
    for bit in (0..8).rev() {
        sum.iter_mut().for_each(|byte| *byte = gf256::double(*byte));
        for (coefficient, input) in coefficients.iter().zip(inputs) {
            if coefficient >> bit & 1 == 1 {
                match input[columns.clone()].first_chunk::<STRIP>() {
                    Some(whole) => xor_into(&mut sum, whole),
                    None => xor_into(&mut sum, &input[columns.clone()]),
                }
            }
        }
    }
    sum
}
