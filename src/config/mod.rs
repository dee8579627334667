//! From a problem file to checked, typed settings. Every error names the file, the place and the cause.

mod combinations;
mod csv_number;
pub mod csv_table;
mod document;
mod encoding;
mod field;
mod node;
mod noise;
mod plan;
mod presets;
mod source;
mod swarm;
mod variables;

pub use document::Document;
pub use field::{Field, Table};
pub use noise::{NOISE_KEYS, read_noise_variable};
pub use plan::Plan;
pub use presets::Preset;
pub use source::Source;
pub use variables::{DOMAIN_KEYS, MOST_VARIABLES, read_domain};
