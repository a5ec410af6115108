//! Vector kernels. The instruction set is chosen at run time; the order of every sum is fixed by
//! the lengths alone, so results do not depend on alignment or threads.

use pulp::{Arch, Simd, WithSimd};

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    Arch::new().dispatch(Dot(left, right))
}

/// `out[j] = column(j) · vector`.
pub(crate) fn dots<'a>(vector: &[f64], column: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
    Arch::new().dispatch(Dots(vector, column, out));
}

/// `out −= Σ weight · column`.
pub(crate) fn subtract<'a>(out: &mut [f64], terms: impl Iterator<Item = (f64, &'a [f64])>) {
    Arch::new().dispatch(Subtract(out, terms));
}

/// `out −= weight · column`.
pub(crate) fn subtract_one(out: &mut [f64], weight: f64, column: &[f64]) {
    subtract(out, std::iter::once((weight, column)));
}

/// The first index at which `|values| · weights` is within a relative `tolerance` of its maximum,
/// among those with a positive weight.
pub(crate) fn first_largest(values: &[f64], weights: &[f64], tolerance: f64) -> Option<usize> {
    Arch::new().dispatch(FirstLargest(values, weights, tolerance))
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        assert_eq!(self.0.len(), self.1.len());
        let (left, left_tail) = S::as_simd_f64s(self.0);
        let (right, right_tail) = S::as_simd_f64s(self.1);
        let mut sums = [simd.splat_f64s(0.0); 4];
        let (left_fours, left) = left.as_chunks::<4>();
        let (right_fours, right) = right.as_chunks::<4>();
        for (a, b) in left_fours.iter().zip(right_fours) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        for (a, b) in left.iter().zip(right) {
            sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
        }
        let (a, b) = (simd.partial_load_f64s(left_tail), simd.partial_load_f64s(right_tail));
        sums[1] = simd.mul_add_e_f64s(a, b, sums[1]);
        let halves = (simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        simd.reduce_sum_f64s(simd.add_f64s(halves.0, halves.1))
    }
}

struct Dots<'v, F>(&'v [f64], F, &'v mut [f64]);

impl<'a, F: Fn(usize) -> &'a [f64]> WithSimd for Dots<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Dots(vector, column, out) = self;
        let length = vector.len();
        let (head, tail) = S::as_simd_f64s(vector);
        let tail = simd.partial_load_f64s(tail);
        let (fours, rest) = out.as_chunks_mut::<4>();
        for (block, out) in fours.iter_mut().enumerate() {
            let mut heads = [head; 4];
            let mut sums = [tail; 4];
            for k in 0..4 {
                let parts = S::as_simd_f64s(&column(4 * block + k)[..length]);
                heads[k] = &parts.0[..head.len()];
                sums[k] = simd.mul_f64s(tail, simd.partial_load_f64s(parts.1));
            }
            for (i, value) in head.iter().enumerate() {
                for k in 0..4 {
                    sums[k] = simd.mul_add_e_f64s(heads[k][i], *value, sums[k]);
                }
            }
            for k in 0..4 {
                out[k] = simd.reduce_sum_f64s(sums[k]);
            }
        }
        for (k, out) in rest.iter_mut().enumerate() {
            *out = Dot(vector, &column(4 * fours.len() + k)[..length]).with_simd(simd);
        }
    }
}

struct Subtract<'v, I>(&'v mut [f64], I);

impl<'a, I: Iterator<Item = (f64, &'a [f64])>> WithSimd for Subtract<'_, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Subtract(out, terms) = self;
        let mut pending: [(f64, &[f64]); 4] = [(0.0, &[]); 4];
        let mut count = 0;
        for term in terms {
            pending[count] = term;
            count += 1;
            if count == 4 {
                subtract_block(simd, out, pending);
                count = 0;
            }
        }
        match count {
            1 => subtract_block(simd, out, [pending[0]]),
            2 => subtract_block(simd, out, [pending[0], pending[1]]),
            3 => subtract_block(simd, out, [pending[0], pending[1], pending[2]]),
            _ => {}
        }
    }
}

#[inline(always)]
fn subtract_block<S: Simd, const N: usize>(simd: S, out: &mut [f64], terms: [(f64, &[f64]); N]) {
    let length = out.len();
    let (head, tail) = S::as_mut_simd_f64s(out);
    let mut weights = [simd.splat_f64s(0.0); N];
    let mut heads: [&[S::f64s]; N] = [&[]; N];
    let mut last = simd.partial_load_f64s(tail);
    for k in 0..N {
        let parts = S::as_simd_f64s(&terms[k].1[..length]);
        weights[k] = simd.splat_f64s(-terms[k].0);
        heads[k] = &parts.0[..head.len()];
        last = simd.mul_add_e_f64s(weights[k], simd.partial_load_f64s(parts.1), last);
    }
    for (i, value) in head.iter_mut().enumerate() {
        let mut sum = *value;
        for k in 0..N {
            sum = simd.mul_add_e_f64s(weights[k], heads[k][i], sum);
        }
        *value = sum;
    }
    simd.partial_store_f64s(tail, last);
}

struct FirstLargest<'a>(&'a [f64], &'a [f64], f64);

impl WithSimd for FirstLargest<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<usize> {
        let FirstLargest(values, weights, tolerance) = self;
        let (value_head, value_tail) = S::as_simd_f64s(values);
        let (weight_head, weight_tail) = S::as_simd_f64s(weights);
        let mut best = simd.mul_f64s(
            simd.abs_f64s(simd.partial_load_f64s(value_tail)),
            simd.partial_load_f64s(weight_tail),
        );
        for (value, weight) in value_head.iter().zip(weight_head) {
            best = simd.max_f64s(best, simd.mul_f64s(simd.abs_f64s(*value), *weight));
        }
        let threshold = simd.reduce_max_f64s(best) * (1.0 - tolerance);
        // Whole chunks are tested without branching, and only the one with a hit is searched.
        let mut start = 0;
        for (v, w) in values.as_chunks::<16>().0.iter().zip(weights.as_chunks::<16>().0) {
            let mut hit = false;
            for k in 0..16 {
                hit |= v[k].abs() * w[k] >= threshold;
            }
            if hit {
                break;
            }
            start += 16;
        }
        (start..values.len())
            .find(|&j| weights[j] > 0.0 && values[j].abs() * weights[j] >= threshold)
    }
}
