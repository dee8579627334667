//! Sparse K = L D Lᵀ in blocks of one node by one node, with one design in each vector lane.
//!
//! Left-looking: each block is assembled and updated in registers, and stored once. Block (i, j) holds L D until
//! column i is reached, and L after that. A held direction gets an infinite pivot, which leaves it at rest.

// The indices are those of the matrix equations.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::Truss;
use super::lanes::{Buffer, Geometry, Lanes};
use super::pattern::Pattern;

type Block<S, const D: usize> = [[<S as Simd>::f64s; D]; D];

pub struct BlockFactor {
    pattern: Pattern,
    values: Buffer,
}

impl BlockFactor {
    pub fn new(truss: &Truss, most_blocks: usize, most_products: usize) -> Option<Self> {
        Some(Self { pattern: Pattern::new(truss, most_blocks, most_products)?, values: Buffer::default() })
    }

    pub fn blocks(&self) -> usize {
        self.pattern.rows.len()
    }

    #[inline(always)]
    fn parts<S: Simd, const D: usize>(&mut self) -> (&Pattern, &mut [Block<S, D>]) {
        let values = self.values.view::<S>(self.pattern.rows.len() * D * D);
        (&self.pattern, values.as_chunks_mut::<D>().0.as_chunks_mut::<D>().0)
    }

    /// Factorises K + `shift` I, where `springs` are the bars' E A / L. The result is 1 in lanes whose pivots were
    /// all positive, and 0 in the others.
    #[inline(always)]
    pub fn factorise<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        geometry: Geometry<S>,
        springs: &[S::f64s],
        shift: f64,
    ) -> S::f64s {
        let (pattern, blocks) = self.parts::<S, D>();
        let (zero, mut sound) = ([[simd.all(0.0); D]; D], simd.all(1.0));
        for (span, supports) in pattern.starts.windows(2).zip(&pattern.supports) {
            let mut pivot = zero;
            for k in 0..D {
                pivot[k][k] = simd.all(supports[k] + shift);
            }
            for &bar in pattern.bars.of(span[0]) {
                let element = element::<S, D>(simd, geometry, springs, bar as usize);
                for r in 0..D {
                    for c in 0..r + 1 {
                        pivot[r][c] = simd.add_f64s(pivot[r][c], element[r][c]);
                    }
                }
            }
            for &[block, diagonal] in pattern.products.of(span[0]) {
                let (scaled, mut unit) = (blocks[block as usize], zero);
                for r in 0..D {
                    for c in 0..D {
                        unit[r][c] = simd.times(scaled[r][c], blocks[diagonal as usize][c][c]);
                    }
                }
                blocks[block as usize] = unit;
                subtract_product::<S, D, true>(simd, &mut pivot, &scaled, &unit);
            }
            sound = factorise_diagonal::<S, D>(simd, &mut pivot, sound);
            for r in 0..D {
                for c in 0..r + 1 {
                    blocks[span[0]][r][c] = pivot[r][c];
                }
            }
            for index in span[0] + 1..span[1] {
                let mut sum = zero;
                for &bar in pattern.bars.of(index) {
                    let element = element::<S, D>(simd, geometry, springs, bar as usize);
                    for r in 0..D {
                        for c in 0..D {
                            sum[r][c] = simd.sub_f64s(sum[r][c], element[r][c]);
                        }
                    }
                }
                for &[left, right] in pattern.products.of(index) {
                    subtract_product::<S, D, false>(simd, &mut sum, &blocks[left as usize], &blocks[right as usize]);
                }
                for r in 0..D {
                    eliminate::<S, D>(simd, &pivot, &mut sum[r]);
                }
                blocks[index] = sum;
            }
        }
        sound
    }

    /// Overwrites nodal vectors of loads, stored one after another, with the displacements.
    #[inline(always)]
    pub fn solve<S: Simd, const D: usize>(&mut self, simd: S, vectors: &mut [S::f64s]) {
        let (pattern, blocks) = self.parts::<S, D>();
        let nodes = pattern.supports.len() + pattern.held_nodes.len();
        let vectors = vectors.as_chunks_mut::<D>().0;
        let count = vectors.len() / nodes;
        for span in pattern.starts.windows(2) {
            let (column, rows) = (&blocks[span[0]..span[1]], &pattern.rows[span[0]..span[1]]);
            for case in 0..count {
                forward::<S, D>(simd, column, rows, &mut vectors[case * nodes..]);
            }
        }
        for span in pattern.starts.windows(2).rev() {
            let (column, rows) = (&blocks[span[0]..span[1]], &pattern.rows[span[0]..span[1]]);
            for case in 0..count {
                backward::<S, D>(simd, column, rows, &mut vectors[case * nodes..]);
            }
        }
        for case in 0..count {
            for node in &pattern.held_nodes {
                vectors[case * nodes + node] = [simd.all(0.0); D];
            }
        }
    }
}

/// k c cᵀ
#[inline(always)]
fn element<S: Simd, const D: usize>(simd: S, geometry: Geometry<S>, springs: &[S::f64s], bar: usize) -> Block<S, D> {
    let (direction, mut element) = (geometry.axis(simd, bar).direction, [[springs[bar]; D]; D]);
    for r in 0..D {
        let row = simd.times(springs[bar], direction[r]);
        for c in 0..r + 1 {
            element[r][c] = simd.times(row, direction[c]);
            element[c][r] = element[r][c];
        }
    }
    element
}

/// Solves with the unit lower triangle of a factorised diagonal block.
#[inline(always)]
fn eliminate<S: Simd, const D: usize>(simd: S, pivot: &Block<S, D>, values: &mut [S::f64s; D]) {
    for r in 1..D {
        for c in 0..r {
            values[r] = simd.minus_product(values[r], pivot[r][c], values[c]);
        }
    }
}

/// Leaves L below the block's diagonal, and the pivots' reciprocals on it.
#[inline(always)]
fn factorise_diagonal<S: Simd, const D: usize>(simd: S, block: &mut Block<S, D>, mut sound: S::f64s) -> S::f64s {
    for p in 0..D {
        sound = simd.keep_if_above(sound, block[p][p], simd.all(0.0));
        block[p][p] = simd.div_f64s(simd.all(1.0), block[p][p]);
        for r in p + 1..D {
            let scaled = block[r][p];
            block[r][p] = simd.times(scaled, block[p][p]);
            for c in p + 1..r + 1 {
                block[r][c] = simd.minus_product(block[r][c], scaled, block[c][p]);
            }
        }
    }
    sound
}

/// `target -= left rightᵀ`, in the lower triangle alone if `LOWER`.
#[inline(always)]
fn subtract_product<S: Simd, const D: usize, const LOWER: bool>(
    simd: S,
    target: &mut Block<S, D>,
    left: &Block<S, D>,
    right: &Block<S, D>,
) {
    for r in 0..D {
        for c in 0..D {
            if !LOWER || c <= r {
                target[r][c] = simd.sub_f64s(target[r][c], simd.inner::<D>(&left[r], &right[c]));
            }
        }
    }
}

/// One column's step of solving L D y = f.
#[inline(always)]
fn forward<S: Simd, const D: usize>(simd: S, column: &[Block<S, D>], rows: &[u32], vector: &mut [[S::f64s; D]]) {
    let (pivot, mut own) = (&column[0], vector[rows[0] as usize]);
    eliminate::<S, D>(simd, pivot, &mut own);
    for (block, &row) in column[1..].iter().zip(&rows[1..]) {
        let other = &mut vector[row as usize];
        for r in 0..D {
            other[r] = simd.sub_f64s(other[r], simd.inner::<D>(&block[r], &own));
        }
    }
    for r in 0..D {
        vector[rows[0] as usize][r] = simd.times(own[r], pivot[r][r]);
    }
}

/// One column's step of solving Lᵀ u = y.
#[inline(always)]
fn backward<S: Simd, const D: usize>(simd: S, column: &[Block<S, D>], rows: &[u32], vector: &mut [[S::f64s; D]]) {
    let (pivot, mut own) = (&column[0], vector[rows[0] as usize]);
    // The nearest row was solved last, so it is used last.
    for (block, &row) in column[1..].iter().zip(&rows[1..]).rev() {
        let other = vector[row as usize];
        for c in 0..D {
            let mut sum = simd.times(block[0][c], other[0]);
            for r in 1..D {
                sum = simd.plus_product(sum, block[r][c], other[r]);
            }
            own[c] = simd.sub_f64s(own[c], sum);
        }
    }
    for r in (1..D).rev() {
        for c in 0..r {
            own[c] = simd.minus_product(own[c], pivot[r][c], own[r]);
        }
    }
    vector[rows[0] as usize] = own;
}
