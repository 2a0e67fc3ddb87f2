//! The structs that hooks are shown, as read-only Python objects. `_native.pyi` describes their fields.

use pyo3::prelude::*;
use reelcache::plugin::abi::{self, NONE};

pub fn some(number: u32) -> Option<u32> {
    (number != NONE).then_some(number)
}

/// A class for each struct of the same name. A field is copied, or goes through the function after its `=`.
macro_rules! records {
    ($($name:ident { $($field:ident: $type:ty $(= $convert:ident)?),* })*) => {
        $(
            #[pyclass(frozen, get_all, module = "reelcache")]
            #[derive(Debug)]
            pub struct $name {
                $($field: $type),*
            }

            #[pymethods]
            impl $name {
                fn __repr__(&self) -> String {
                    format!("{self:?}")
                }
            }

            impl From<&abi::$name> for $name {
                fn from(shown: &abi::$name) -> Self {
                    Self { $($field: { let value = shown.$field; $(let value = $convert(value);)? value }),* }
                }
            }
        )*

        pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
            $(module.add_class::<$name>()?;)*
            Ok(())
        }
    };
}

records! {
    Passage { hops_from_source: u32, path_hops: u32, capacity_ahead: u64, is_edge: bool, is_most_central: bool }
    SegmentRequest { video: u32, segment: u32, level: u32, viewer: u32, time_s: f64, segment_duration_s: f64 }
    Demand { node: u32, item: u32, video: u32, segment: u32, level: u32, bytes: u64, rate: f64 }
    Request { id: u32, edge: u32, item: u32, video: u32, segment: u32, level: u32, bytes: u64 }
    View {
        video: u32, segment: u32, segments_left: u32, levels: u32, last_level: Option<u32> = some, wanted_level: u32,
        segment_duration_s: f64, buffer_s: f64, stall_s: f64, most_levels: u32
    }
    Download {
        level: u32, bytes: u64, received_bytes: u64, time_s: f64, latency_s: f64, stall_s: f64, qoe_linear: f64,
        qoe_log: f64, hops: u32, from_cache: bool
    }
}
