//! Lagrange interpolation over GF(256), on public points.

use crate::kernel::gf256::{inverse, mul};
use crate::parallel::PerShare;

/// The product of `x ⊕ point` over the points other than `x`.
pub(super) fn distance_product(x: u8, points: impl Iterator<Item = u8>) -> u8 {
    points.filter(|&point| point != x).fold(1, |product, point| mul(product, x ^ point))
}

/// Distinct points at which a polynomial of lower degree than their number is known.
pub(super) struct Points {
    /// Each point with the factor that its value always gets.
    weighted: PerShare<(u8, u8)>,
}

impl Points {
    /// The polynomial's value at `x` is taken to be `scale(x)` times the value held for `x`.
    pub(super) fn new(points: impl Iterator<Item = u8> + Clone, scale: impl Fn(u8) -> u8) -> Self {
        let weigh = |x| (x, mul(scale(x), inverse(distance_product(x, points.clone()))));
        Self { weighted: points.clone().map(weigh).collect() }
    }

    /// What each held value contributes to the polynomial at `x`, which is not among the points.
    pub(super) fn coefficients(&self, x: u8) -> impl Iterator<Item = u8> {
        let product = distance_product(x, self.weighted.iter().map(|&(point, _)| point));
        self.weighted
            .iter()
            .map(move |&(point, weight)| mul(mul(weight, product), inverse(x ^ point)))
    }
}
