//! What a linear analysis leaves out, estimated from its own answer: buckling of the whole truss, and the effect of its
//! deflection on its forces.

use super::{Springs, Stiffness};
use crate::base::numeric::add_scaled;

impl Stiffness {
    /// The largest 1 / load factor among load cases with these `forces`, or 0 if none buckles the truss. Factors above
    /// `far` are only estimated. `None` if it cannot be found.
    pub fn nearness_to_buckling(&mut self, springs: Springs, forces: &[Vec<f64>], far: f64) -> Option<f64> {
        self.factorise(springs.axes, springs.rates, 0.0).then_some(())?;
        let mut compressed = forces.iter().filter(|forces| forces.iter().any(|&force| force < 0.0));
        compressed.try_fold(0.0, |most, forces| {
            Some(self.buckling(springs, forces, 1, far)?.iter().map(|mode| mode.value).fold(most, f64::max))
        })
    }

    /// The most that a bar's force changes when the loads that cause `displacements` act on the truss as those have left
    /// it. `None` if that shape is a mechanism. The factor is then of that shape.
    pub fn change_by_deflection(
        &mut self,
        springs: Springs,
        coordinates: &[f64],
        displacements: &[f64],
    ) -> Option<f64> {
        let (mut deflected, mut moved) = (coordinates.to_vec(), springs.forces(&self.truss, displacements));
        add_scaled(&mut deflected, 1.0, displacements);
        let axes = self.truss.axes(&deflected);
        self.factorise(&axes, springs.rates, 0.0).then_some(())?;
        self.solve(&mut moved);
        let change = |bar: usize| {
            let before = self.truss.elongation(bar, &springs.axes[bar], displacements);
            springs.rates[bar] * (self.truss.elongation(bar, &axes[bar], &moved) - before).abs()
        };
        Some((0..axes.len()).map(change).fold(0.0, f64::max))
    }
}
