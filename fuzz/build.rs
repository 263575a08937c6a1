//! Sets the variables that sake-bench's `machine` module expects from its own build script.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    for name in ["COMMIT", "COMPILER", "CRATES", "PROFILE", "TARGET"] {
        println!("cargo::rustc-env=SAKE_{name}=unknown");
    }
}
