//! The public calls, which check their arguments and differ in who owns the buffers.

use zeroize::Zeroizing;

use super::quorum::{Indexed, Quorum};
use super::seal::Coins;
use super::{Keying, Layout, Share, Sharing};
use crate::kernel::{BLOCK, NewBuffer};
use crate::parallel::PerShare;
use crate::secret::Depth;
use crate::{Error, Key, Scheme};

/// `ssake-wrap` never looks at the key.
const NO_KEY: Keying<'_> = Keying { key: &[0; BLOCK], context: &[] };

impl Sharing {
    /// Makes the `n` shares of `plaintext`, under a fresh IV from the operating system.
    pub fn share(&self, key: &Key, plaintext: &[u8]) -> Result<Vec<Share>, Error> {
        self.check_call(false)?;
        self.seal_new(key.into(), Coins::System, plaintext)
    }

    /// Gives back the plaintext from `k` or more shares, in any order. It uses the `k` with the lowest
    /// indices and tries no others; [`Records`](crate::Records) does.
    ///
    /// Only `rossake-aegis` and `rossake-keyak` authenticate. With any other scheme a wrong key, a
    /// damaged share or one from another call may give wrong bytes instead of an error.
    pub fn reconstruct<'a>(
        &self,
        key: &Key,
        shares: impl IntoIterator<Item = &'a Share>,
    ) -> Result<Vec<u8>, Error> {
        self.check_call(false)?;
        self.open_new(key.into(), shares, &mut [])
    }

    /// Makes share `index` again, byte for byte, from `k` others and without the key. It cannot
    /// check them, so one that is damaged gives a wrong share.
    pub fn rebuild<'a>(
        &self,
        shares: impl IntoIterator<Item = &'a Share>,
        index: usize,
    ) -> Result<Share, Error> {
        let (layout, given) =
            self.same_layout(shares.into_iter().filter(|share| share.index != index))?;
        let mut spare = None;
        let quorum = Quorum::pick(&layout, &given, &mut spare)?;
        layout.check_index(index)?;
        let mut share =
            Share { bytes: vec![0; layout.share_len(index)], layout: layout.clone(), index };
        self.on_wiped_stack(layout.plaintext_len, Depth::OwnKernels, || {
            self.rebuild_share(&layout, quorum, index, &mut share.bytes)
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
            key.into(),
            Coins::System,
            plaintext,
            shares.iter_mut().map(AsMut::<[u8]>::as_mut),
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
        self.open_into(key.into(), shares, plaintext, &mut [])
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
        self.seal_in_place(key.into(), Coins::System, buffer, plaintext_len)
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
        self.on_wiped_stack(plaintext_len, Depth::Call, || {
            self.open_in_place(&layout, key.into(), buffer)
        })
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
        let mut first_counter = Zeroizing::new([0; BLOCK]);
        let ciphertext = self.open_new(NO_KEY, shares, &mut *first_counter)?;
        // A move would leave its old place unwiped.
        Ok((first_counter.clone(), ciphertext))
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
            shares.iter_mut().map(AsMut::<[u8]>::as_mut),
        )
    }

    /// As [`unwrap`](Self::unwrap), with the buffers of [`reconstruct_into`](Self::reconstruct_into).
    pub fn unwrap_into(
        &self,
        shares: &[(usize, &[u8])],
        ciphertext: &mut [u8],
    ) -> Result<Zeroizing<[u8; 16]>, Error> {
        self.check_call(true)?;
        let mut first_counter = Zeroizing::new([0; BLOCK]);
        self.open_into(NO_KEY, shares, ciphertext, &mut *first_counter)?;
        Ok(first_counter.clone())
    }

    /// Sharing a plaintext with `ssake-wrap` would hardly hide it, so the calls are kept apart.
    #[inline]
    fn check_call(&self, wrapping: bool) -> Result<(), Error> {
        let scheme = self.scheme;
        if wrapping == (scheme == Scheme::SsakeWrap) {
            Ok(())
        } else {
            Err(Error::WrongCall { scheme })
        }
    }

    /// The layout that all the shares must have, and their indices and bytes.
    #[inline(always)]
    fn same_layout<'a>(
        &self,
        shares: impl IntoIterator<Item = &'a Share>,
    ) -> Result<(Layout, PerShare<Indexed<'a>>), Error> {
        let mut shares = shares.into_iter().peekable();
        let layout = self.layout(shares.peek().map_or(0, |share| share.plaintext_len()))?;
        let mut given = PerShare::new();
        for share in shares {
            if share.layout != layout {
                return Err(Error::MismatchedShare { index: share.index });
            }
            given.push((share.index, share.bytes()));
        }
        Ok((layout, given))
    }

    #[inline(always)]
    fn open_into(
        &self,
        keying: Keying<'_>,
        shares: &[Indexed<'_>],
        plaintext: &mut [u8],
        keep: &mut [u8],
    ) -> Result<(), Error> {
        let (layout, mut spare) = (self.layout(plaintext.len())?, None);
        let quorum = Quorum::pick(&layout, shares, &mut spare)?;
        self.open(&layout, keying, quorum, plaintext.into(), keep)
    }

    fn open_new<'a>(
        &self,
        keying: Keying<'_>,
        shares: impl IntoIterator<Item = &'a Share>,
        keep: &mut [u8],
    ) -> Result<Vec<u8>, Error> {
        let (layout, given) = self.same_layout(shares)?;
        // First, because a share that holds no data can claim any length.
        let mut spare = None;
        let quorum = Quorum::pick(&layout, &given, &mut spare)?;
        let mut plaintext = NewBuffer::new(layout.plaintext_len);
        self.open(&layout, keying, quorum, plaintext.output(), keep)?;
        Ok(plaintext.finish())
    }

    fn seal_new(
        &self,
        keying: Keying<'_>,
        coins: Coins<'_>,
        plaintext: &[u8],
    ) -> Result<Vec<Share>, Error> {
        let layout = self.layout(plaintext.len())?;
        let mut buffers: PerShare<NewBuffer> =
            (0..self.n()).map(|index| NewBuffer::new(layout.share_len(index))).collect();
        self.seal_into(keying, coins, plaintext, buffers.iter_mut().map(NewBuffer::output))?;
        let share = |(index, buffer): (usize, NewBuffer)| Share {
            layout: layout.clone(),
            index,
            bytes: buffer.finish(),
        };
        Ok(buffers.drain(..).enumerate().map(share).collect())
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
    sharing.seal_new(key.into(), Coins::Given(coins), plaintext)
}
