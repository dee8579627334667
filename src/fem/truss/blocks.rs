//! Sparse K = L D Lᵀ in blocks of one node by one node, with one design in each vector lane.
//!
//! The nodes are ordered by approximate minimum degree. The place of every update is listed beforehand, so that the
//! numeric work is a run of small dense products. A held direction gets an infinite pivot, which leaves it at rest.

// The indices are those of the matrix equations.
#![allow(clippy::needless_range_loop)]

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMat;
use faer::sparse::linalg::amd;
use pulp::Simd;

use super::Truss;
use super::lanes::{Buffer, Geometry, Lanes};

type Block<S, const D: usize> = [[<S as Simd>::f64s; D]; D];

pub struct BlockFactor {
    /// Where each column starts among the blocks, and where the last ends. The diagonal block comes first.
    starts: Vec<usize>,
    /// The node of each block's row.
    rows: Vec<u32>,
    /// The block that each update changes, counted from the end of the column that makes it.
    targets: Vec<u32>,
    /// Each bar's two diagonal blocks and the one between them. A wholly held node has a spare block, after the rest.
    bar_blocks: Vec<[u32; 3]>,
    /// The diagonal block and the direction of each support at a node that can move in another direction.
    rollers: Vec<(usize, usize)>,
    held_nodes: Vec<usize>,
    values: Buffer,
}

/// For each of `count` vertices, those later in `place` that an edge joins it to; all are numbered by `place`.
fn later_neighbours(count: usize, edges: &[[usize; 2]], place: &[usize]) -> Vec<Vec<usize>> {
    let mut columns = vec![Vec::new(); count];
    for [a, b] in edges.iter().map(|edge| edge.map(|vertex| place[vertex])) {
        if a.max(b) < count {
            columns[a.min(b)].push(a.max(b));
        }
    }
    columns.iter_mut().for_each(sort_distinct);
    columns
}

fn sort_distinct(values: &mut Vec<usize>) {
    values.sort_unstable();
    values.dedup();
}

/// Each node's place in `order`, or `usize::MAX`.
fn places(nodes: usize, order: &[usize]) -> Vec<usize> {
    let mut place = vec![usize::MAX; nodes];
    order.iter().enumerate().for_each(|(index, &node)| place[node] = index);
    place
}

fn minimum_degree_order(truss: &Truss, moving: &[usize]) -> Vec<usize> {
    let count = moving.len();
    let columns = later_neighbours(count, &truss.bars, &places(truss.nodes(), moving));
    let mut starts = vec![0];
    columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len()));
    let graph = SymbolicSparseColMat::new_checked(count, count, starts, None, columns.concat());
    let (mut order, mut inverse) = (vec![0usize; count], vec![0; count]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(count, graph.compute_nnz()));
    amd::order(&mut order, &mut inverse, graph.as_ref(), Default::default(), MemStack::new(&mut scratch))
        .expect("not enough memory to order the nodes");
    order.into_iter().map(|index| moving[index]).collect()
}

impl BlockFactor {
    /// Analyses the pattern, unless the factor has more than `most_blocks` or takes more than `most_updates`.
    pub fn new(truss: &Truss, most_blocks: usize, most_updates: usize) -> Option<Self> {
        let held = |node: usize| &truss.held[node * truss.dimensions..][..truss.dimensions];
        let (moving, held_nodes): (Vec<_>, Vec<_>) = (0..truss.nodes()).partition(|&node| held(node).contains(&false));
        let order = minimum_degree_order(truss, &moving);
        let (count, place) = (order.len(), places(truss.nodes(), &order));

        let mut columns = later_neighbours(count, &truss.bars, &place);
        let (mut starts, mut rows, mut updates) = (vec![0], Vec::new(), 0);
        for j in 0..count {
            let (done, later) = columns.split_at_mut(j + 1);
            let column = &mut done[j];
            sort_distinct(column);
            if let Some((parent, fill)) = column.split_first() {
                later[parent - j - 1].extend(fill);
            }
            rows.extend([j].iter().chain(&*column).map(|&i| order[i] as u32));
            starts.push(rows.len());
            updates += column.len() * (column.len() + 1) / 2;
            if rows.len() > most_blocks || updates > most_updates {
                return None;
            }
        }

        let block = |a: usize, b: usize| match (a.max(b), a.min(b)) {
            (usize::MAX, _) => rows.len(),
            (i, j) => starts[j] + columns[j].partition_point(|&row| row <= i),
        };
        let mut targets = Vec::with_capacity(updates);
        for (column, end) in columns.iter().zip(&starts[1..]) {
            for (k, &i) in column.iter().enumerate() {
                targets.extend(column[..=k].iter().map(|&j| (block(i, j) - end) as u32));
            }
        }
        let ends = truss.bars.iter().map(|bar| bar.map(|node| place[node]));
        let bar_blocks = ends.map(|[a, b]| [block(a, a), block(b, b), block(a, b)].map(|index| index as u32)).collect();
        let directions = (0..count).flat_map(|j| (0..truss.dimensions).map(move |k| (j, k)));
        let rollers = directions.filter(|&(j, k)| held(order[j])[k]).map(|(j, k)| (starts[j], k)).collect();
        Some(Self { starts, rows, targets, bar_blocks, rollers, held_nodes, values: Buffer::default() })
    }

    #[inline(always)]
    fn blocks<S: Simd, const D: usize>(values: &mut Buffer, count: usize) -> &mut [Block<S, D>] {
        values.view::<S>((count + 1) * D * D).as_chunks_mut::<D>().0.as_chunks_mut::<D>().0
    }

    /// Sets the matrix to K + `shift` I, where `springs` are the bars' E A / L.
    #[inline(always)]
    pub fn assemble<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        bars: &[[usize; 2]],
        geometry: Geometry<S>,
        springs: &[S::f64s],
        shift: f64,
    ) {
        let blocks = Self::blocks::<S, D>(&mut self.values, self.rows.len());
        bytemuck::fill_zeroes(blocks.as_flattened_mut().as_flattened_mut());
        if shift != 0.0 {
            for &start in &self.starts {
                for k in 0..D {
                    blocks[start][k][k] = simd.all(shift);
                }
            }
        }
        for &(block, k) in &self.rollers {
            blocks[block][k][k] = simd.all(f64::INFINITY);
        }
        for (bar, ((&ends, &spring), &[first, second, between])) in
            bars.iter().zip(springs).zip(&self.bar_blocks).enumerate()
        {
            let direction = geometry.axis::<D>(simd, bar, ends).direction;
            let mut element = [[spring; D]; D];
            for r in 0..D {
                let row = simd.times(spring, direction[r]);
                for c in 0..r + 1 {
                    element[r][c] = simd.times(row, direction[c]);
                    element[c][r] = element[r][c];
                }
            }
            for diagonal in [first, second] {
                let block = &mut blocks[diagonal as usize];
                for r in 0..D {
                    for c in 0..r + 1 {
                        block[r][c] = simd.add_f64s(block[r][c], element[r][c]);
                    }
                }
            }
            let block = &mut blocks[between as usize];
            for r in 0..D {
                for c in 0..D {
                    block[r][c] = simd.sub_f64s(block[r][c], element[r][c]);
                }
            }
        }
    }

    /// Factorises in place. The result is 1 in lanes whose pivots were all positive, and 0 in the others.
    #[inline(always)]
    pub fn factorise<S: Simd, const D: usize>(&mut self, simd: S) -> S::f64s {
        let blocks = Self::blocks::<S, D>(&mut self.values, self.rows.len());
        let mut targets = &self.targets[..];
        let mut sound = simd.all(1.0);
        for span in self.starts.windows(2) {
            let (column, later) = blocks[span[0]..].split_at_mut(span[1] - span[0]);
            let (diagonal, below) = column.split_first_mut().expect("a column has its diagonal");
            sound = factorise_diagonal::<S, D>(simd, diagonal, sound);
            let pivot = *diagonal;
            for k in 0..below.len() {
                // This block of L D is needed only here, so it stays in registers.
                let mut scaled = below[k];
                for r in 0..D {
                    for c in 0..D {
                        for p in 0..c {
                            scaled[r][c] = simd.minus_product(scaled[r][c], scaled[r][p], pivot[c][p]);
                        }
                        below[k][r][c] = simd.times(scaled[r][c], pivot[c][c]);
                    }
                }
                let (these, rest) = targets.split_at(k + 1);
                targets = rest;
                for (other, &target) in below.iter().zip(&these[..k]) {
                    subtract_product::<S, D, false>(simd, &mut later[target as usize], &scaled, other);
                }
                subtract_product::<S, D, true>(simd, &mut later[these[k] as usize], &scaled, &below[k]);
            }
        }
        sound
    }

    /// Overwrites nodal vectors of loads, stored one after another, with the displacements.
    #[inline(always)]
    pub fn solve<S: Simd, const D: usize>(&mut self, simd: S, vectors: &mut [S::f64s]) {
        let blocks = Self::blocks::<S, D>(&mut self.values, self.rows.len());
        let nodes = self.starts.len() - 1 + self.held_nodes.len();
        let vectors = vectors.as_chunks_mut::<D>().0;
        let count = vectors.len() / nodes;
        for span in self.starts.windows(2) {
            let (column, rows) = (&blocks[span[0]..span[1]], &self.rows[span[0]..span[1]]);
            for case in 0..count {
                forward::<S, D>(simd, column, rows, &mut vectors[case * nodes..]);
            }
        }
        for span in self.starts.windows(2).rev() {
            let (column, rows) = (&blocks[span[0]..span[1]], &self.rows[span[0]..span[1]]);
            for case in 0..count {
                backward::<S, D>(simd, column, rows, &mut vectors[case * nodes..]);
            }
        }
        for case in 0..count {
            for node in &self.held_nodes {
                vectors[case * nodes + node] = [simd.all(0.0); D];
            }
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
    let right = *right;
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
    for r in 1..D {
        for c in 0..r {
            own[r] = simd.minus_product(own[r], pivot[r][c], own[c]);
        }
    }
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
