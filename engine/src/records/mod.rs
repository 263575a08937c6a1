//! Short data in memory, as shares that describe themselves and are authenticated.

mod header;
mod key;
mod search;

use std::fmt;

use crate::kernel::{NewBuffer, Output};
use crate::parallel::PerShare;
use crate::sharing::{Coins, Keying};
use crate::{Backend, Error, Key, Layout, Scheme, Sharing};

/// Shares rows, tokens, messages or cache entries over `n` sites, so that the key and any `k` shares
/// restore them and no site can change them unnoticed. Its scheme is [`Scheme::RossakeAegis`].
///
/// The *context* binds a record to its place, such as a row's id. It is not stored, and must be the
/// same when the record is read. An older record of the same context is still authentic, so put a
/// version in it if you fear a roll-back by `k` sites.
///
/// ```
/// use sake_engine::{Key, Records};
///
/// let records = Records::new(Key::generate()?, 2, 3)?;
/// let mut shares = records.share(b"data", b"users/17")?;
/// shares[0][20] ^= 1; // a site garbles its share
///
/// let from_sites: Vec<_> = shares.iter().map(Some).collect();
/// let record = records.reconstruct(&from_sites, b"users/17")?;
/// assert_eq!((&record.plaintext[..], record.bad_share), (&b"data"[..], Some(0)));
/// assert!(records.reconstruct(&from_sites, b"users/18").is_err());
/// # Ok::<(), sake_engine::Error>(())
/// ```
///
/// One value serves any number of threads. Long records are spread over the current rayon pool, as
/// with [`Sharing`].
#[derive(Clone, Debug)]
pub struct Records {
    key: Key,
    sharing: Sharing,
}

/// A record that was reconstructed, and found authentic.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record<P = Vec<u8>> {
    /// What was shared.
    pub plaintext: P,
    /// The place of a damaged, stale or foreign share that had to be left out. To replace it,
    /// share the record afresh, and keep the old shares until all `n` new ones are stored.
    ///
    /// Shares that were not needed are not checked. If two are bad, this may name an honest one.
    pub bad_share: Option<usize>,
}

impl<P: AsRef<[u8]>> fmt::Debug for Record<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record")
            .field("len", &self.plaintext.as_ref().len())
            .field("bad_share", &self.bad_share)
            .finish_non_exhaustive()
    }
}

impl Records {
    /// Any `k` of the `n` shares reconstruct. `2 ≤ k ≤ n ≤ 255`.
    pub fn new(key: Key, k: usize, n: usize) -> Result<Self, Error> {
        Ok(Self { key, sharing: Sharing::new(Scheme::RossakeAegis, k, n)? })
    }

    /// Uses this back end instead of the fastest.
    pub fn with_backend(self, backend: Backend) -> Result<Self, Error> {
        Ok(Self { sharing: self.sharing.with_backend(backend)?, ..self })
    }

    /// How many shares reconstruct.
    pub fn k(&self) -> usize {
        self.sharing.k()
    }

    /// How many shares there are.
    pub fn n(&self) -> usize {
        self.sharing.n()
    }

    /// Makes the `n` shares of `plaintext`, under a fresh IV from the operating system. Share `i` is
    /// for site `i`.
    pub fn share(&self, plaintext: &[u8], context: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let layout = self.layout(plaintext.len())?;
        let new = |index| NewBuffer::new(header::LEN + layout.share_len(index));
        let mut buffers: PerShare<NewBuffer> = (0..self.n()).map(new).collect();
        self.seal(&layout, plaintext, context, buffers.iter_mut().map(NewBuffer::output))?;
        Ok(buffers.drain(..).map(NewBuffer::finish).collect())
    }

    /// The length of share `index` of a plaintext. Those of one record differ by up to 16 bytes.
    pub fn share_len(&self, plaintext_len: usize, index: usize) -> Result<usize, Error> {
        let layout = self.layout(plaintext_len)?;
        layout.check_index(index)?;
        Ok(header::LEN + layout.share_len(index))
    }

    /// As [`share`](Self::share), straight into `n` buffers of [`share_len`](Self::share_len) bytes.
    /// After an error they are untouched.
    ///
    /// ```
    /// # let records = sake_engine::Records::new(sake_engine::Key::generate()?, 2, 3)?;
    /// let mut shares = Vec::new();
    /// for index in 0..3 {
    ///     shares.push(vec![0; records.share_len(4, index)?]);
    /// }
    /// records.share_into(b"data", b"users/17", &mut shares)?;
    ///
    /// let (from_sites, mut buffer) = ([Some(&shares[0]), None, Some(&shares[2])], [0; 100]);
    /// let record = records.reconstruct_into(&from_sites, b"users/17", &mut buffer)?;
    /// assert_eq!(record.plaintext, b"data");
    /// # Ok::<(), sake_engine::Error>(())
    /// ```
    pub fn share_into(
        &self,
        plaintext: &[u8],
        context: &[u8],
        shares: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let layout = self.layout(plaintext.len())?;
        self.seal(&layout, plaintext, context, shares.iter_mut().map(|share| share.as_mut().into()))
    }

    /// Gives back a record from `n` places, where place `i` has what site `i` gave, if anything.
    ///
    /// It tries the first `k` shares, and then leaves out each of those in turn. So given more than
    /// `k`, it survives any one that is bad, and names it if it got in the way.
    pub fn reconstruct(
        &self,
        shares: &[Option<impl AsRef<[u8]>>],
        context: &[u8],
    ) -> Result<Record, Error> {
        search::open(&self.sharing, shares, |layout, quorum| {
            let mut plaintext = NewBuffer::new(layout.plaintext_range().len());
            self.sharing.open(layout, self.keying(context), quorum, plaintext.output(), &mut [])?;
            Ok(plaintext.finish())
        })
    }

    /// As [`reconstruct`](Self::reconstruct), into the front of `buffer`. One that is as long as the
    /// given shares together is always enough. After an error, all that was written is zeros.
    pub fn reconstruct_into<'a>(
        &self,
        shares: &[Option<impl AsRef<[u8]>>],
        context: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<Record<&'a [u8]>, Error> {
        let Record { plaintext: len, bad_share } =
            search::open(&self.sharing, shares, |layout, quorum| {
                let (needed, found) = (layout.plaintext_range().len(), buffer.len());
                let front =
                    buffer.get_mut(..needed).ok_or(Error::BufferTooShort { needed, found })?;
                self.sharing.open(layout, self.keying(context), quorum, front.into(), &mut [])?;
                Ok(needed)
            })?;
        Ok(Record { plaintext: &buffer[..len], bad_share })
    }

    #[inline(always)]
    fn keying<'a>(&'a self, context: &'a [u8]) -> Keying<'a> {
        Keying { key: self.key.as_bytes(), context }
    }

    #[inline(always)]
    fn layout(&self, len: usize) -> Result<Layout, Error> {
        match u32::try_from(len) {
            Ok(_) => self.sharing.layout(len),
            Err(_) => Err(Error::RecordTooLong { len }),
        }
    }

    #[inline(always)]
    fn seal<'a>(
        &self,
        layout: &Layout,
        plaintext: &[u8],
        context: &[u8],
        shares: impl ExactSizeIterator<Item = Output<'a>>,
    ) -> Result<(), Error> {
        let header = |index| header::write(&self.sharing, index, plaintext.len() as u32);
        self.sharing.seal_behind(
            layout,
            self.keying(context),
            Coins::System,
            plaintext,
            shares,
            header,
        )
    }
}
