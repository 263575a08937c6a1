//! Decides in one place whether the x86 kernels are compiled, and how deep the stack gets.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(x86_kernels)");
    println!("cargo::rustc-check-cfg=cfg(unoptimised, optimised_for_speed)");
    match env::var("OPT_LEVEL").as_deref() {
        Ok("0") => println!("cargo::rustc-cfg=unoptimised"),
        Ok("2" | "3") => println!("cargo::rustc-cfg=optimised_for_speed"),
        _ => {}
    }
    let on_x86 = env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "x86_64");
    // `RUSTFLAGS="--cfg sake_portable"` builds the engine as any other architecture would.
    let switched_off = env::var_os("CARGO_CFG_SAKE_PORTABLE").is_some();
    if on_x86 && !switched_off {
        println!("cargo::rustc-cfg=x86_kernels");
    }
}
