//! The rank test of Mann and Whitney, and Holm's correction for making many tests.
//!
//! U counts the pairs in which the first sample's value is the smaller, a tie as a half. If both samples come from one
//! distribution, U is nearly normal, with mean m n / 2 and variance m n / 12 (N + 1 - sum(t^3 - t) / (N (N - 1))), where
//! N = m + n and t is the size of each group of ties. Small samples use U's exact distribution instead.

use std::cmp::Ordering;
use std::f64::consts::SQRT_2;

/// With up to this many values in all, the test counts every way of splitting them.
const MOST_EXACT: usize = 20;

pub struct RankTest {
    /// The chance that a value of the first sample is below one of the second.
    pub superiority: f64,
    /// Two-sided.
    pub p: f64,
}

/// Neither sample is empty.
pub fn mann_whitney<T>(first: &[T], second: &[T], order: impl Fn(&T, &T) -> Ordering) -> RankTest {
    let mut all: Vec<(&T, bool)> = first.iter().map(|a| (a, true)).chain(second.iter().map(|b| (b, false))).collect();
    all.sort_by(|a, b| order(a.0, b.0));
    // Ranks are doubled, so that a tie's mean rank is whole.
    let (mut ranks, mut rank_sum, mut ties) = (Vec::new(), 0, 0.0);
    for group in all.chunk_by(|a, b| order(a.0, b.0).is_eq()) {
        let (rank, size) = (2 * ranks.len() + group.len() + 1, group.len() as f64);
        ranks.extend(group.iter().map(|_| rank));
        rank_sum += rank * group.iter().filter(|value| value.1).count();
        ties += size * size * size - size;
    }
    let (m, n, total) = (first.len() as f64, second.len() as f64, all.len() as f64);
    let lead = 0.5 * (m * (total + 1.0) - rank_sum as f64);
    let p = if all.len() <= MOST_EXACT {
        exact(&ranks, first.len(), rank_sum)
    } else {
        let variance = m * n / 12.0 * (total + 1.0 - ties / (total * (total - 1.0)));
        if lead.abs() <= 0.5 { 1.0 } else { libm::erfc((lead.abs() - 0.5) / variance.sqrt() / SQRT_2) }
    };
    RankTest { superiority: 0.5 + lead / (m * n), p }
}

/// The share of all choices of `count` ranks whose sum lies at least as far from the mean as `found` does.
fn exact(ranks: &[usize], count: usize, found: usize) -> f64 {
    let mut ways = vec![vec![0.0; ranks.iter().sum::<usize>() + 1]; count + 1];
    ways[0][0] = 1.0;
    for &rank in ranks {
        for chosen in (1..=count).rev() {
            for sum in rank..ways[0].len() {
                ways[chosen][sum] += ways[chosen - 1][sum - rank];
            }
        }
    }
    let mean = count * (ranks.len() + 1);
    let extreme = ways[count].iter().enumerate().filter(|(sum, _)| sum.abs_diff(mean) >= found.abs_diff(mean));
    extreme.map(|(_, ways)| ways).sum::<f64>() / ways[count].iter().sum::<f64>()
}

/// The kth least of n values is multiplied by n - k + 1, and raised to its predecessor's if that is more.
pub fn holm(p: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p.len()).collect();
    order.sort_by(|&a, &b| p[a].total_cmp(&p[b]));
    let (mut corrected, mut floor) = (vec![0.0; p.len()], 0f64);
    for (place, index) in order.into_iter().enumerate() {
        floor = floor.max((p.len() - place) as f64 * p[index]).min(1.0);
        corrected[index] = floor;
    }
    corrected
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_test(first: &[f64], second: &[f64], superiority: f64, p: f64) {
        let test = mann_whitney(first, second, f64::total_cmp);
        assert!((test.superiority - superiority).abs() < 1e-12, "{}", test.superiority);
        assert!((test.p - p).abs() < 1e-12, "{}", test.p);
    }

    #[test]
    fn small_samples_are_counted_exactly() {
        // Of the 20 ways to pick 3 of 6, two are as extreme.
        assert_test(&[1.0, 2.0, 3.0], &[4.0, 5.0, 6.0], 1.0, 0.1);
        // Of the 10 ways to pick 2 of (1, 2, 2, 3, 4), those are (1, 2) twice, and (3, 4).
        assert_test(&[1.0, 2.0], &[2.0, 3.0, 4.0], 5.5 / 6.0, 0.3);
    }

    #[test]
    fn large_samples_with_ties_agree_with_scipy() {
        let first: Vec<f64> = (0..30).map(|i| f64::from(i * 7 % 11)).collect();
        let second: Vec<f64> = (0..25).map(|i| f64::from(i * 5 % 13 + 1)).collect();
        // From scipy.stats.mannwhitneyu(second, first).
        assert_test(&first, &second, 477.5 / 750.0, 0.08374973632020088);
        assert_test(&[0.0; 30], &[0.0; 30], 0.5, 1.0);
    }

    #[test]
    fn holm_steps_down() {
        assert_eq!(holm(&[0.04, 0.01, 0.03, 0.6]), [0.09, 0.04, 0.09, 0.6]);
    }
}
