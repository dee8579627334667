//! An iteration of a built-in model allocates nothing, so memory cannot grow with the length of a run.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use flockwork::{Optimiser, Ranks, Variable};

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.load(Ordering::Relaxed);
    work();
    ALLOCATIONS.load(Ordering::Relaxed) - before
}

#[test]
fn iterations_and_analyses_allocate_nothing() {
    for (method, threads) in [("pso", 1), ("mgcpso", 1), ("lpso", 3)] {
        let optimiser = Optimiser::new(vec![Variable::continuous("x", -1.0, 1.0); 5], 1, |x, g| {
            g[0] = 0.5 - x[0];
            x.iter().map(|x| x * x).sum()
        });
        let run = |iterations: u32| {
            let optimiser =
                optimiser.clone().set(format!("swarm.algorithm={method}")).set(format!("stop.iterations={iterations}"));
            allocations(|| assert!(optimiser.run_on(&mut Ranks::threads(threads).unwrap()).unwrap().unwrap().feasible))
        };
        // A few buffers reach their full size late.
        let (short, long) = (run(1000), run(3000));
        assert!(long < short + 50, "{method}: {short} allocations, and then {long}");
    }

    for path in ["problem.analysis=lanes", "problem.analysis=sparse"] {
        let mut truss =
            flockwork::bench::Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/truss-72.toml"), &[path])
                .unwrap();
        let designs = truss.random_designs(20);
        truss.evaluate(&designs).unwrap();
        assert_eq!(allocations(|| assert_eq!(truss.evaluate(&designs).unwrap().len(), 20)), 0, "{path}");
    }
}
