//! The public calls, which check their arguments and differ in who owns the buffers.

use zeroize::Zeroizing;

use super::quorum::Quorum;
use super::seal::Coins;
use super::{Layout, Share, Sharing};
use crate::kernel::{BLOCK, Block};
use crate::parallel::PerShare;
use crate::secret::on_wiped_stack_for;
use crate::{Error, Key, Scheme};

/// `ssake-wrap` never looks at the key.
const NO_KEY: &[u8; BLOCK] = &[0; BLOCK];

impl Sharing {
    /// Makes the `n` shares of `plaintext`, under a fresh IV from the operating system.
    pub fn share(&self, key: &Key, plaintext: &[u8]) -> Result<Vec<Share>, Error> {
        self.check_call(false)?;
        self.seal_new(key.as_bytes(), Coins::System, plaintext)
    }

    /// Gives back the plaintext from `k` or more shares, in any order.
    ///
    /// In-memory shares are not authenticated, `rossake-keyak` aside: a wrong key, a damaged share
    /// or one from another call may give wrong bytes instead of an error.
    pub fn reconstruct<'a>(
        &self,
        key: &Key,
        shares: impl IntoIterator<Item = &'a Share>,
    ) -> Result<Vec<u8>, Error> {
        self.check_call(false)?;
        let (layout, quorum) = self.quorum(shares)?;
        let mut plaintext = vec![0; layout.plaintext_len];
        on_wiped_stack_for(self.backend(), || {
            self.open(&layout, key.as_bytes(), &quorum, &mut plaintext).map(drop)
        })?;
        Ok(plaintext)
    }

    /// Makes share `index` again, byte for byte, from `k` others and without the key.
    pub fn rebuild<'a>(
        &self,
        shares: impl IntoIterator<Item = &'a Share>,
        index: usize,
    ) -> Result<Share, Error> {
        let (layout, quorum) =
            self.quorum(shares.into_iter().filter(|share| share.index != index))?;
        layout.check_index(index)?;
        let mut share = Share::blank(&layout, index);
        on_wiped_stack_for(self.backend(), || {
            self.regrow(&layout, &quorum, index, &mut share.bytes)
        });
        Ok(share)
    }

    /// As [`share`](Self::share), straight into `n` buffers of [`Layout::share_len`] bytes each.
    pub fn share_into(
        &self,
        key: &Key,
        plaintext: &[u8],
        shares: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.check_call(false)?;
        self.seal_into(
            key.as_bytes(),
            Coins::System,
            plaintext,
            &mut shares.iter_mut().map(AsMut::as_mut),
        )
    }

    /// As [`reconstruct`](Self::reconstruct), from pairs of index and bytes into a buffer that is
    /// exactly as long as the plaintext. After [`Error::Corrupt`] the buffer holds zeros.
    pub fn reconstruct_into(
        &self,
        key: &Key,
        shares: &[(usize, &[u8])],
        plaintext: &mut [u8],
    ) -> Result<(), Error> {
        self.check_call(false)?;
        let layout = self.layout(plaintext.len())?;
        let quorum = Quorum::pick(&layout, shares.iter().copied())?;
        on_wiped_stack_for(self.backend(), || {
            self.open(&layout, key.as_bytes(), &quorum, plaintext).map(drop)
        })
    }

    /// Overwrites a plaintext with its shares.
    ///
    /// `buffer` is [`Layout::in_place_len`] long and has the plaintext at
    /// [`Layout::plaintext_range`]. Afterwards share `i` is [`Layout::piece_range`] followed by
    /// [`Layout::fragment_range`]. After an error the plaintext is untouched.
    pub fn share_in_place(
        &self,
        key: &Key,
        buffer: &mut [u8],
        plaintext_len: usize,
    ) -> Result<(), Error> {
        self.check_call(false)?;
        self.seal_in_place(key.as_bytes(), Coins::System, buffer, plaintext_len)
    }

    /// The inverse of [`share_in_place`](Self::share_in_place), which reads the first `k` shares.
    ///
    /// If one of those is lost, use [`reconstruct_into`](Self::reconstruct_into). After an error the
    /// buffer is as it was. A wrong key that the scheme cannot detect overwrites the shares with
    /// wrong bytes, so never use this on their only copy.
    pub fn reconstruct_in_place(
        &self,
        key: &Key,
        buffer: &mut [u8],
        plaintext_len: usize,
    ) -> Result<(), Error> {
        self.check_call(false)?;
        let layout = self.layout(plaintext_len)?;
        layout.check_in_place(buffer)?;
        on_wiped_stack_for(self.backend(), || self.open_in_place(&layout, key.as_bytes(), buffer))
    }

    /// Shares existing AES-CTR ciphertext without its key, for [`Scheme::SsakeWrap`].
    ///
    /// This protects only if `first_counter` was random and has stayed secret, and if the original
    /// ciphertext is then destroyed.
    pub fn wrap(&self, first_counter: &[u8; 16], ciphertext: &[u8]) -> Result<Vec<Share>, Error> {
        self.check_call(true)?;
        self.seal_new(NO_KEY, Coins::MasksOnly(first_counter), ciphertext)
    }

    /// The inverse of [`wrap`](Self::wrap): the first counter block and the ciphertext.
    pub fn unwrap<'a>(
        &self,
        shares: impl IntoIterator<Item = &'a Share>,
    ) -> Result<(Zeroizing<[u8; 16]>, Vec<u8>), Error> {
        self.check_call(true)?;
        let (layout, quorum) = self.quorum(shares)?;
        let mut ciphertext = vec![0; layout.plaintext_len];
        Ok((self.open_wrapped(&layout, &quorum, &mut ciphertext)?, ciphertext))
    }

    /// As [`wrap`](Self::wrap), with the buffers of [`share_into`](Self::share_into).
    pub fn wrap_into(
        &self,
        first_counter: &[u8; 16],
        ciphertext: &[u8],
        shares: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.check_call(true)?;
        self.seal_into(
            NO_KEY,
            Coins::MasksOnly(first_counter),
            ciphertext,
            &mut shares.iter_mut().map(AsMut::as_mut),
        )
    }

    /// As [`unwrap`](Self::unwrap), with the buffers of [`reconstruct_into`](Self::reconstruct_into).
    pub fn unwrap_into(
        &self,
        shares: &[(usize, &[u8])],
        ciphertext: &mut [u8],
    ) -> Result<Zeroizing<[u8; 16]>, Error> {
        self.check_call(true)?;
        let layout = self.layout(ciphertext.len())?;
        self.open_wrapped(&layout, &Quorum::pick(&layout, shares.iter().copied())?, ciphertext)
    }

    /// Sharing a plaintext with `ssake-wrap` would hardly hide it, so the calls are kept apart.
    fn check_call(&self, wrapping: bool) -> Result<(), Error> {
        let scheme = self.scheme;
        if wrapping == (scheme == Scheme::SsakeWrap) {
            Ok(())
        } else {
            Err(Error::WrongCall { scheme })
        }
    }

    fn quorum<'a>(
        &self,
        shares: impl IntoIterator<Item = &'a Share>,
    ) -> Result<(Layout, Quorum<'a>), Error> {
        let shares: PerShare<&Share> = shares.into_iter().collect();
        let layout = self.layout(shares.first().map_or(0, |share| share.plaintext_len()))?;
        if let Some(stranger) = shares.iter().find(|share| share.layout != layout) {
            return Err(Error::MismatchedShare { index: stranger.index });
        }
        let quorum =
            Quorum::pick(&layout, shares.iter().map(|share| (share.index, share.bytes())))?;
        Ok((layout, quorum))
    }

    fn open_wrapped(
        &self,
        layout: &Layout,
        quorum: &Quorum<'_>,
        ciphertext: &mut [u8],
    ) -> Result<Zeroizing<[u8; 16]>, Error> {
        on_wiped_stack_for(self.backend(), || {
            Ok(Zeroizing::new(Block::read(&self.open(layout, NO_KEY, quorum, ciphertext)?).bytes()))
        })
    }

    fn seal_new(
        &self,
        key: &[u8; BLOCK],
        coins: Coins<'_>,
        plaintext: &[u8],
    ) -> Result<Vec<Share>, Error> {
        let layout = self.layout(plaintext.len())?;
        let mut shares: Vec<Share> =
            (0..self.n()).map(|index| Share::blank(&layout, index)).collect();
        self.seal_into(
            key,
            coins,
            plaintext,
            &mut shares.iter_mut().map(|share| &mut *share.bytes),
        )?;
        Ok(shares)
    }
}

/// Shares with `coins` in place of every random byte, in the order that `docs/schemes.md` gives.
/// For `ssake-wrap` the first counter block comes first.
///
/// **Coins that are reused, guessable or kept void every guarantee.** This is for known-answer
/// tests and experiments.
pub fn share_with_coins(
    sharing: &Sharing,
    key: &Key,
    plaintext: &[u8],
    coins: &[u8],
) -> Result<Vec<Share>, Error> {
    sharing.seal_new(key.as_bytes(), Coins::Given(coins), plaintext)
}
