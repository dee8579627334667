//! A truss's stiffness matrix, factorised by the lane kernel or, where the factor is large, by faer.

use pulp::{Scalar, Simd};

use super::blocks::BlockFactor;
use super::lanes::{Geometry, Lanes, numbers};
use super::{Axis, Truss};
use crate::linalg::sparse::SparseCholesky;

/// The most blocks, and products of two, for which lanes are chosen. Neither depends on the instruction set, so
/// that results do not.
const LANES_PAY: (usize, usize) = (250_000, 4_000_000);
/// The same when lanes are asked for: 800 MB with the widest vectors.
const LANES_FIT: (usize, usize) = (1_000_000, 25_000_000);
/// The most numbers in faer's factor: 4 GB.
const SPARSE_FITS: usize = 500_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Lanes,
    Sparse,
}

pub struct Stiffness {
    pub(super) truss: Truss,
    factor: Factor,
}

enum Factor {
    Blocks(Box<BlockFactor>),
    Sparse(Box<SparseFactor>),
}

impl Stiffness {
    /// Orders the nodes and analyses the pattern; `None` if the factor would be too large for `method`.
    pub fn new(truss: &Truss, method: Method) -> Option<Self> {
        let blocks = |(blocks, products)| BlockFactor::new(truss, blocks, products).map(Box::new).map(Factor::Blocks);
        let sparse = || SparseFactor::new(truss).map(Box::new).map(Factor::Sparse);
        let factor = match method {
            Method::Auto => blocks(LANES_PAY).or_else(sparse),
            Method::Lanes => blocks(LANES_FIT),
            Method::Sparse => sparse(),
        }?;
        Some(Self { truss: truss.clone(), factor })
    }

    /// Whether the methods on lanes take more than one.
    pub fn has_lanes(&self) -> bool {
        matches!(self.factor, Factor::Blocks(_))
    }

    /// How many numbers the factor holds, for one design.
    pub fn factor_len(&self) -> usize {
        match &self.factor {
            Factor::Blocks(factor) => factor.blocks() * self.truss.dimensions * self.truss.dimensions,
            Factor::Sparse(factor) => factor.matrix.factor_len(),
        }
    }

    /// Factorises K + `shift` I, where `springs` are the bars' E A / L. False if a pivot was not positive.
    pub fn factorise(&mut self, axes: &[Axis], springs: &[f64], shift: f64) -> bool {
        let geometry = Geometry::Shared(axes);
        1.0 == match self.truss.dimensions {
            2 => self.factorise_lanes::<_, 2>(Scalar, geometry, springs, shift),
            _ => self.factorise_lanes::<_, 3>(Scalar, geometry, springs, shift),
        }
    }

    /// Overwrites nodal vectors of loads, stored one after another, with the displacements.
    pub fn solve(&mut self, vectors: &mut [f64]) {
        match self.truss.dimensions {
            2 => self.solve_lanes::<_, 2>(Scalar, vectors),
            _ => self.solve_lanes::<_, 3>(Scalar, vectors),
        }
    }

    /// [`Self::factorise`] in `D` dimensions, with 1 for true and 0 for false.
    #[inline(always)]
    pub fn factorise_lanes<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        geometry: Geometry<S>,
        springs: &[S::f64s],
        shift: f64,
    ) -> S::f64s {
        match &mut self.factor {
            Factor::Blocks(factor) => factor.factorise::<S, D>(simd, geometry, springs, shift),
            Factor::Sparse(factor) => simd.all(f64::from(factor.factorise(simd, geometry, numbers(springs), shift))),
        }
    }

    #[inline(always)]
    pub fn solve_lanes<S: Simd, const D: usize>(&mut self, simd: S, vectors: &mut [S::f64s]) {
        match &mut self.factor {
            Factor::Blocks(factor) => factor.solve::<S, D>(simd, vectors),
            Factor::Sparse(factor) => factor.solve(self.truss.held.len(), bytemuck::cast_slice_mut(vectors)),
        }
    }
}

/// One entry of one bar's matrix: `sign` k c[i] c[j].
struct Term {
    bar: u32,
    i: u8,
    j: u8,
    sign: i8,
}

struct SparseFactor {
    /// The place of each unknown in a nodal vector.
    free: Vec<usize>,
    terms: Vec<Term>,
    matrix: SparseCholesky,
    unknowns: Vec<f64>,
}

impl SparseFactor {
    fn new(truss: &Truss) -> Option<Self> {
        let free: Vec<usize> = (0..truss.held.len()).filter(|&index| !truss.held[index]).collect();
        let (mut terms, mut entries) = (Vec::new(), Vec::new());
        for bar in 0..truss.bars.len() {
            let unknown = |(index, sign)| Some((free.binary_search(&index).ok()?, index % truss.dimensions, sign));
            let ends: Vec<(usize, usize, f64)> = truss.pair(bar, [1.0; 3]).filter_map(unknown).collect();
            for (count, &(row, i, row_sign)) in ends.iter().enumerate() {
                for &(column, j, sign) in &ends[..=count] {
                    terms.push(Term { bar: bar as u32, i: i as u8, j: j as u8, sign: (row_sign * sign) as i8 });
                    entries.push((row, column));
                }
            }
        }
        let matrix = SparseCholesky::new(free.len(), entries.into_iter().chain((0..free.len()).map(|i| (i, i))));
        (matrix.factor_len() <= SPARSE_FITS).then_some(Self { free, terms, matrix, unknowns: Vec::new() })
    }

    fn factorise<S: Simd>(&mut self, simd: S, geometry: Geometry<S>, springs: &[f64], shift: f64) -> bool {
        assert!(S::F64_LANES == 1, "faer takes one design at a time");
        let values = self.terms.iter().map(|&Term { bar, i, j, sign }| {
            let axis = geometry.axis(simd, bar as usize);
            let direction = numbers(&axis.direction);
            f64::from(sign) * springs[bar as usize] * direction[i as usize] * direction[j as usize]
        });
        self.matrix.factorise(values.chain(self.free.iter().map(|_| shift))).is_ok()
    }

    fn solve(&mut self, length: usize, vectors: &mut [f64]) {
        self.unknowns.clear();
        vectors.chunks(length).for_each(|vector| self.unknowns.extend(self.free.iter().map(|&index| vector[index])));
        self.matrix.solve(&mut self.unknowns);
        vectors.fill(0.0);
        for (vector, unknowns) in vectors.chunks_mut(length).zip(self.unknowns.chunks(self.free.len().max(1))) {
            self.free.iter().zip(unknowns).for_each(|(&index, &value)| vector[index] = value);
        }
    }
}
