//! The three register widths as vectors of blocks.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use crate::kernel::simd::batches::{BATCH, Register};
use crate::kernel::simd::{aes::AesRegister, in_registers};
use crate::kernel::{Block, vector::Vector};

#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Xmm(pub(super) __m128i);
#[derive(Clone, Copy)]
pub(super) struct Ymm(pub(super) __m256i);
#[derive(Clone, Copy)]
pub(super) struct Zmm(pub(super) __m512i);

/// The methods that differ between widths in nothing but the intrinsic's name.
macro_rules! memory_and_logic {
    ($load:ident, $store:ident, $xor:ident, $and:ident) => {
        const BYTES: usize = size_of::<Self>();

        #[inline(always)]
        unsafe fn load(from: *const u8) -> Self {
            // SAFETY: the caller vouches for the CPU and the memory.
            Self(unsafe { $load(from.cast()) })
        }

        #[inline(always)]
        unsafe fn store(self, to: *mut u8) {
            // SAFETY: the caller vouches for the memory.
            unsafe { $store(to.cast(), self.0) }
        }

        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            Self(in_registers!($xor(self.0, other.0)))
        }

        #[inline(always)]
        fn and(self, other: Self) -> Self {
            Self(in_registers!($and(self.0, other.0)))
        }
    };
}

macro_rules! impl_register {
    ($register:ty: $stream:ident, $round:ident, $last_round:ident, $class:ident, $feature:literal) => {
        impl Register for $register {
            #[inline(always)]
            unsafe fn stream(self, to: *mut u8) {
                if cfg!(miri) {
                    // SAFETY: as below. Miri lacks the instruction, but checks this alignment.
                    return unsafe { to.cast::<Self>().write(self) };
                }
                // SAFETY: the caller vouches for the memory, its alignment and the fence.
                unsafe { $stream(to.cast(), self.0) }
            }
        }

        impl AesRegister for $register {
            #[inline(always)]
            unsafe fn aes_round(self, key: Self) -> Self {
                // SAFETY: the caller vouches for the instruction, which touches no memory.
                Self(unsafe { $round(self.0, key.0) })
            }

            #[inline(always)]
            unsafe fn aes_last_round(self, key: Self) -> Self {
                // SAFETY: the caller vouches for the instruction, which touches no memory.
                Self(unsafe { $last_round(self.0, key.0) })
            }

            #[inline(always)]
            unsafe fn round_then_key(self, key: Self) -> Self {
                // SAFETY: passed on to the caller.
                unsafe { self.aes_round(key) }
            }

            #[inline(always)]
            fn settle(states: [Self; BATCH]) -> [Self; BATCH] {
                #[inline]
                #[target_feature(enable = $feature)]
                fn in_order(mut states: [$register; BATCH]) -> [$register; BATCH] {
                    let [a, b, c, d, e, f, g, h] = &mut states;
                    // SAFETY: the assembly is only a comment.
                    unsafe {
                        asm!(
                            "/* {} {} {} {} {} {} {} {} */",
                            inout($class) a.0, inout($class) b.0, inout($class) c.0, inout($class) d.0,
                            inout($class) e.0, inout($class) f.0, inout($class) g.0, inout($class) h.0,
                            options(nostack, preserves_flags),
                        );
                    }
                    states
                }
                if cfg!(miri) { states } else { in_registers!(in_order(states)) }
            }
        }
    };
}

impl_register!(Xmm: _mm_stream_si128, _mm_aesenc_si128, _mm_aesenclast_si128, xmm_reg, "avx");
impl_register!(Ymm: _mm256_stream_si256, _mm256_aesenc_epi128, _mm256_aesenclast_epi128, ymm_reg, "avx");
impl_register!(Zmm: _mm512_stream_si512, _mm512_aesenc_epi128, _mm512_aesenclast_epi128, zmm_reg, "avx512f");

// SAFETY: `BYTES` is the size of the register, which is loaded and stored whole.
unsafe impl Vector for Xmm {
    memory_and_logic!(_mm_loadu_si128, _mm_storeu_si128, _mm_xor_si128, _mm_and_si128);

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        // SAFETY: both types are 16 bytes of any value.
        Self(unsafe { transmute::<Block, __m128i>(block) })
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        earlier
    }

    #[inline(always)]
    fn window_sums(self, _: Self, _: &mut Self) -> Self {
        self
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        // SAFETY: both types are 16 bytes of any value.
        unsafe { transmute::<__m128i, Block>(self.0) }
    }

    #[inline(always)]
    fn fold(self) -> Block {
        self.last_block()
    }
}

// SAFETY: `BYTES` is the size of the register, which is loaded and stored whole.
unsafe impl Vector for Ymm {
    memory_and_logic!(_mm256_loadu_si256, _mm256_storeu_si256, _mm256_xor_si256, _mm256_and_si256);

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        Self(in_registers!(_mm256_broadcastsi128_si256(Xmm::splat(block).0)))
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        Self(in_registers!(_mm256_permute2x128_si256::<0x21>(earlier.0, self.0)))
    }

    #[inline(always)]
    fn window_sums(self, before: Self, _: &mut Self) -> Self {
        self.xor(before)
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        Xmm(in_registers!(_mm256_extracti128_si256::<1>(self.0))).last_block()
    }

    #[inline(always)]
    fn fold(self) -> Block {
        self.xor(self.predecessors(self)).last_block()
    }
}

impl Zmm {
    #[inline(always)]
    fn two_blocks_back(self, earlier: Self) -> Self {
        Self(in_registers!(_mm512_alignr_epi64::<4>(self.0, earlier.0)))
    }
}

// SAFETY: `BYTES` is the size of the register, which is loaded and stored whole.
unsafe impl Vector for Zmm {
    memory_and_logic!(_mm512_loadu_si512, _mm512_storeu_si512, _mm512_xor_si512, _mm512_and_si512);

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        Self(in_registers!(_mm512_broadcast_i32x4(Xmm::splat(block).0)))
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        Self(in_registers!(_mm512_alignr_epi64::<6>(self.0, earlier.0)))
    }

    #[inline(always)]
    fn window_sums(self, before: Self, earlier_pairs: &mut Self) -> Self {
        let pairs = self.xor(before);
        let fours = pairs.xor(pairs.two_blocks_back(*earlier_pairs));
        *earlier_pairs = pairs;
        fours
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        Xmm(in_registers!(_mm512_extracti32x4_epi32::<3>(self.0))).last_block()
    }

    #[inline(always)]
    fn fold(self) -> Block {
        let pairs = self.xor(self.predecessors(self));
        pairs.xor(pairs.two_blocks_back(pairs)).last_block()
    }
}
