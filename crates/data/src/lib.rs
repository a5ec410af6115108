//! Data files to frames indexed by unit and period, and their transforms.

mod column;
mod evaluate;
mod fetch;
mod frame;
mod guess;
mod index;
mod load;
mod names;
pub mod read;
pub mod time;
mod transform;
mod typing;

pub use column::{Column, Levels, Values};
pub use evaluate::evaluate;
pub use fetch::{Access, Download, Unavailable, sha256, write_atomically};
pub use frame::Frame;
pub use guess::{Guess, guess_index};
pub use load::{Datasets, Loaded, read_frame};
pub use names::{Groups, Matches, expand_names};
pub use typing::within_limit;
