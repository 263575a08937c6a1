//! Decides in one place whether the x86 or ARM kernels and the vDSO's generator are compiled, and how
//! deep the stack gets.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(simd_kernels, vdso_getrandom)");
    println!("cargo::rustc-check-cfg=cfg(unoptimised, optimised_for_speed)");
    match env::var("OPT_LEVEL").as_deref() {
        Ok("0") => println!("cargo::rustc-cfg=unoptimised"),
        Ok("2" | "3") => println!("cargo::rustc-cfg=optimised_for_speed"),
        _ => {}
    }
    let target =
        |property: &str| env::var(format!("CARGO_CFG_TARGET_{property}")).unwrap_or_default();
    let has_feature = |feature: &str| target("FEATURE").split(',').any(|name| name == feature);
    let has_kernels = match target("ARCH").as_str() {
        "x86_64" => true,
        "aarch64" => target("ENDIAN") == "little" && has_feature("neon"),
        _ => false,
    };
    // `RUSTFLAGS="--cfg sake_portable"` builds the engine as any other architecture would.
    let switched_off = env::var_os("CARGO_CFG_SAKE_PORTABLE").is_some();
    if has_kernels && !switched_off {
        println!("cargo::rustc-cfg=simd_kernels");
    }
    // The function is found through glibc's dynamic loader.
    let has_loader =
        target("OS") == "linux" && target("ENV") == "gnu" && !has_feature("crt-static");
    if has_kernels && has_loader && !switched_off && env::var_os("CARGO_CFG_MIRI").is_none() {
        println!("cargo::rustc-cfg=vdso_getrandom");
    }
}
