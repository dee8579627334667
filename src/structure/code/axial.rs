//! What a truss asks of a design code: the axial resistances of a member, and the same checks worked out.

use crate::structure::description::Check;
use crate::structure::profile::Profile;

#[derive(Clone, Copy)]
pub struct Grade {
    pub elastic_modulus: f64,
    pub yield_strength: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Lengths {
    /// Between its nodes.
    pub member: f64,
    /// This and the next two are effective lengths.
    pub major: f64,
    pub minor: f64,
    pub torsion: f64,
    /// Whether it is in a space truss.
    pub is_spatial: bool,
}

#[derive(Clone, Copy)]
pub struct Resistance {
    /// This and the next are design forces, and positive.
    pub tension: f64,
    pub compression: f64,
    /// The slenderness over its limit, as a tie and as a strut; 0 with no limit.
    pub slenderness: [f64; 2],
}

pub trait AxialCode {
    fn title(&self) -> String;

    /// Why the checks do not cover this section: a phrase that does not name it, so that equal reasons can be grouped.
    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<String>;

    /// It allocates nothing.
    fn resistance(&self, profile: &Profile, grade: &Grade, lengths: &Lengths) -> Resistance;

    /// The worked checks for the sizes of a member's greatest forces, and of its slenderness as a strut or as a tie.
    /// A force of 0 gets no check, unless both are 0.
    fn checks(
        &self,
        profile: &Profile,
        grade: &Grade,
        lengths: &Lengths,
        tension: f64,
        compression: f64,
        is_strut: bool,
    ) -> Vec<Check>;

    /// What the engineer must still check, in sentences.
    fn not_checked(&self, used: &[&Profile]) -> Vec<String>;

    /// What the user could mend.
    fn warnings(&self, used: &[&Profile]) -> Vec<String>;
}
