//! Lets cargo link the module without maturin on macOS too, where Python's symbols must be left undefined by a flag.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
