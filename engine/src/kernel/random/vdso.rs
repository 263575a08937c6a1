//! Linux's `getrandom` without a system call, which would be most of a short call's time.
//!
//! From 6.11 on, the kernel maps its generator's code into every process, in the *vDSO*. It needs
//! some memory for each thread, whose contents are the kernel's business: it wipes them in a child
//! after a fork, and reseeds them when a virtual machine is restored from a snapshot.
//!
//! Nothing here takes a lock of its own, since a child could inherit it locked.

use std::ffi::{CStr, c_uint, c_void};
use std::mem::transmute;
use std::ptr::null_mut;

/// Takes the buffer, its length, flags, the thread's state and that state's length.
type GetRandom = unsafe extern "C" fn(*mut c_void, usize, c_uint, *mut c_void, usize) -> isize;

const SYMBOL: &CStr =
    if cfg!(target_arch = "aarch64") { c"__kernel_getrandom" } else { c"__vdso_getrandom" };

/// The kernel's `vgetrandom_opaque_params`: how a state must be mapped.
#[derive(Default)]
#[repr(C)]
struct Parameters {
    state_len: u32,
    protection: u32,
    flags: u32,
    reserved: [u32; 13],
}

/// The function, and a state that only this thread uses.
struct Generator {
    get_random: GetRandom,
    state: *mut c_void,
    state_len: usize,
}

thread_local! {
    static GENERATOR: Option<Generator> = Generator::new();
}

/// Says whether it filled all of `bytes`. It cannot without the function, or late in a thread's end.
#[inline]
pub(super) fn fill(bytes: &mut [u8]) -> bool {
    let fill = |generator: &Option<Generator>| generator.as_ref().is_some_and(|it| it.fill(bytes));
    GENERATOR.try_with(fill).unwrap_or(false)
}

fn look_up() -> Option<GetRandom> {
    // SAFETY: both names end in a zero. With `RTLD_NOLOAD` no file is opened and no code runs, the
    // vDSO is never unloaded, and the kernel defines the symbol as a function of this type.
    unsafe {
        let vdso = libc::dlopen(c"linux-vdso.so.1".as_ptr(), libc::RTLD_NOW | libc::RTLD_NOLOAD);
        let function = if vdso.is_null() { null_mut() } else { libc::dlsym(vdso, SYMBOL.as_ptr()) };
        if function.is_null() {
            // Or the program's own next `dlerror` would tell of this.
            libc::dlerror();
        }
        if !vdso.is_null() {
            libc::dlclose(vdso);
        }
        transmute::<*mut c_void, Option<GetRandom>>(function)
    }
}

impl Generator {
    #[cold]
    fn new() -> Option<Self> {
        let get_random = look_up()?;
        let mut parameters = Parameters::default();
        // SAFETY: with no buffer and a state length of all ones, it fills in the parameters.
        if unsafe { get_random(null_mut(), 0, 0, (&raw mut parameters).cast(), usize::MAX) } != 0 {
            return None;
        }
        let state_len = parameters.state_len as usize;
        let (protection, flags) = (parameters.protection as i32, parameters.flags as i32);
        // SAFETY: a new anonymous mapping, at a place of the kernel's choice.
        let state = unsafe { libc::mmap(null_mut(), state_len, protection, flags, -1, 0) };
        (state != libc::MAP_FAILED).then(|| Self { get_random, state, state_len })
    }

    #[inline]
    fn fill(&self, bytes: &mut [u8]) -> bool {
        let (buffer, len) = (bytes.as_mut_ptr().cast(), bytes.len());
        // SAFETY: the buffer is writable. The state was mapped as the kernel asked, and no other
        // thread has it.
        let filled = unsafe { (self.get_random)(buffer, len, 0, self.state, self.state_len) };
        usize::try_from(filled) == Ok(len)
    }
}

impl Drop for Generator {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing else points into it.
        unsafe { libc::munmap(self.state, self.state_len) };
    }
}
