use flockwork::{Optimiser, Ranks, Variable};

// The can of least surface that holds a litre. Start it alone, or with `mpirun -np 4`.
fn main() -> flockwork::Result<()> {
    let variables = [Variable::continuous("radius", 1.0, 20.0), Variable::continuous("height", 1.0, 40.0)];
    let optimiser = Optimiser::new(variables, 1, |x, g| {
        g[0] = 1.0 - std::f64::consts::PI * x[0] * x[0] * x[1] / 1000.0;
        std::f64::consts::TAU * x[0] * (x[0] + x[1])
    });
    if let Some(best) = optimiser.set("stop.evaluations=5000").run_on(&mut Ranks::launched()?)? {
        println!("{:.2} cm2 at radius {:.2} cm and height {:.2} cm", best.objective, best.x[0], best.x[1]);
    }
    Ok(())
}
