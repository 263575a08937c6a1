//! Alone in its process, because rayon's global pool can be started only once.

use rayon::ThreadPoolBuilder;
use sake_engine::{Key, Scheme, Sharing};

#[test]
fn neither_small_inputs_nor_a_callers_pool_start_the_global_pool() {
    let (key, sharing) = (Key::generate().unwrap(), Sharing::new(Scheme::Ssake, 2, 3).unwrap());
    let round_trip = |len| {
        let shares = sharing.share(&key, &vec![1; len]).unwrap();
        assert!(sharing.reconstruct(&key, &shares[1..]).unwrap() == vec![1; len]);
    };
    round_trip(256 << 10);
    ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(|| round_trip(16 << 20));
    ThreadPoolBuilder::new().build_global().expect("the global pool was started");
}
