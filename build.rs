//! Generates the C header from src/ffi into OUT_DIR. `make header` copies it to include/.

use std::{env, path::PathBuf};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=crates/plugin/src");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    // `reelcache reproduce` has the examples built in.
    println!("cargo::rerun-if-changed=examples");
    let header = PathBuf::from(env::var("OUT_DIR")?).join("reelcache.h");
    let config = cbindgen::Config::from_file("cbindgen.toml")?;
    let builder = cbindgen::Builder::new().with_config(config);
    match builder.with_src("crates/plugin/src/abi.rs").with_src("src/ffi/mod.rs").generate() {
        Ok(bindings) => drop(bindings.write_to_file(header)),
        // The compiler is about to report the same mistake, and says more about it.
        Err(cbindgen::Error::ParseSyntaxError { .. }) => {}
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
