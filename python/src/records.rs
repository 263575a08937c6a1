//! `sake.Records`.

use pyo3::marker::Ungil;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::bytes::{NewBytes, frozen, zeroed};
use crate::errors::{Class, of_engine, warn};
use crate::key::{Key, not_picklable};

/// Less work is over long before another thread could have given the GIL back.
const RELEASE_GIL_FROM: usize = 128 << 10;

/// Shares short data over `n` sites, so that the key and any `k` shares restore it and no site can change
/// it unnoticed. One object serves any number of threads.
#[pyclass(frozen, module = "sake")]
pub struct Records(sake_engine::Records);

#[pymethods]
impl Records {
    #[new]
    fn new(key: &Bound<'_, PyAny>, k: &Bound<'_, PyAny>, n: &Bound<'_, PyAny>) -> PyResult<Self> {
        let key = (key.cast::<Key>())
            .map_err(|_| Class::WrongType.error("the key must be a sake.Key, as from Key.load"))?;
        let (Ok(k), Ok(n)) = (k.extract(), n.extract()) else {
            return Err(Class::Invalid.error("k and n must be integers with 2 ≤ k ≤ n ≤ 255"));
        };
        sake_engine::Records::new(key.get().for_records.clone(), k, n).map(Self).map_err(of_engine)
    }

    /// How many shares reconstruct.
    #[getter]
    fn k(&self) -> usize {
        self.0.k()
    }

    /// How many shares there are.
    #[getter]
    fn n(&self) -> usize {
        self.0.n()
    }

    /// Makes `n` shares, of which share `i` is for site `i`. The context, such as a row's id, is not
    /// stored, and the record opens only with the same one.
    #[pyo3(signature = (data, context = None))]
    fn share<'py>(
        &self,
        data: &Bound<'py, PyAny>,
        context: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = data.py();
        let data = frozen(data, "the data")?;
        let data = data.as_bytes();
        let context = context.map(|context| frozen(context, "the context")).transpose()?;
        let context = context.as_ref().map_or(&[][..], |context| context.as_bytes());
        let new =
            |index| NewBytes::new(py, self.0.share_len(data.len(), index).map_err(of_engine)?);
        let mut shares = (0..self.0.n()).map(new).collect::<PyResult<Vec<_>>>()?;
        let rooms = Vec::from_iter(shares.iter_mut().map(NewBytes::room));
        let share =
            || self.0.share_into(data, context, &mut Vec::from_iter(rooms.into_iter().map(zeroed)));
        work(py, data.len() + context.len(), share).map_err(of_engine)?;
        PyList::new(py, shares.into_iter().map(NewBytes::finish))
    }

    /// Gives a record back from `n` places, where place `i` has what site `i` gave, or `None`. Given more
    /// than `k` shares it survives one that is bad, and warns of it if it was in the way.
    #[pyo3(signature = (shares, context = None))]
    fn reconstruct<'py>(
        &self,
        shares: &Bound<'py, PyAny>,
        context: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = shares.py();
        let shares = self.places(shares)?;
        let shares = Vec::from_iter(shares.iter().map(|share| Some(share.as_ref()?.as_bytes())));
        let context = context.map(|context| frozen(context, "the context")).transpose()?;
        let context = context.as_ref().map_or(&[][..], |context| context.as_bytes());
        let max_len = self.max_len(&shares);
        let mut plaintext = NewBytes::new(py, max_len)?;
        let room = plaintext.room();
        let record = work(py, max_len + context.len(), || {
            self.0.reconstruct_into(&shares, context, zeroed(room))
        });
        let record = record.map_err(of_engine)?;
        if let Some(place) = record.bad_share {
            warn(
                py,
                &format!(
                    "the share at place {place} is damaged, stale or foreign, and was left out; share the record afresh"
                ),
            )?;
        }
        Ok(match record.plaintext.len() == max_len {
            true => plaintext.finish(),
            false => PyBytes::new(py, record.plaintext).into_any(),
        })
    }

    fn __repr__(&self) -> String {
        format!("<sake.Records, {} of {}>", self.0.k(), self.0.n())
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(not_picklable())
    }
}

impl Records {
    fn places<'py>(
        &self,
        shares: &Bound<'py, PyAny>,
    ) -> PyResult<Vec<Option<Bound<'py, PyBytes>>>> {
        let wrong_type = |_| Class::WrongType.error("the shares must be a list of bytes and None");
        let mut places = Vec::with_capacity(self.0.n());
        for share in shares.try_iter().map_err(wrong_type)? {
            if places.len() == self.0.n() {
                let message =
                    format!("there are more than {} places; give one for each site", self.0.n());
                return Err(Class::Invalid.error(message));
            }
            let share = Some(share?).filter(|share| !share.is_none());
            places.push(share.map(|share| frozen(&share, "a share")).transpose()?);
        }
        Ok(places)
    }

    /// The longest plaintext that a header claims and its share's size bears out: see docs/records.md.
    fn max_len(&self, shares: &[Option<&[u8]>]) -> usize {
        let claim = |(place, share): (usize, &Option<&[u8]>)| {
            let share = (*share)?;
            let len = u32::from_le_bytes(*share.get(4..)?.first_chunk()?) as usize;
            (self.0.share_len(len, place).ok()? == share.len()).then_some(len)
        };
        shares.iter().enumerate().filter_map(claim).max().unwrap_or(0)
    }
}

fn work<T: Ungil>(py: Python<'_>, len: usize, work: impl FnOnce() -> T + Ungil) -> T {
    if len < RELEASE_GIL_FROM { work() } else { py.detach(work) }
}
