//! People pick a scheme by its description, so a slip there is as bad as one in its bytes.

use crate::Scheme;

/// Name, title, encryptions, XORs, stored size, CAKE, and the properties that hold.
const ROWS: &str = "\
ctr; CTR; 1; 0; |C|; 1; paper cpa thresholds
ssms; SSMS; 1; 0; |C| + n|K|; no; paper thresholds
rivest-aont; Rivest AONT; 2; 1; |C| + |K|; no; paper
rivest-aon; Rivest AON; 3; 1; |C| + |K|; c-1; paper cpa sake
desai-aont; Desai AONT; 1; c; |C| + |K|; no; paper
desai-aon; Desai AON; 2; 2; |C| + |K|; c-1; paper cpa sake
boyko-aont; Boyko AONT; 1; 1; |C| + |K|; no;
boyko-aon; Boyko AON; 2; 1; |C| + |K|; c-1; cpa sake
aont-rs; AONT-RS; 1; 2; |C| + 2|K|; no; thresholds
stinson; Stinson; 1; 2c; |C|; c-1; cpa sake
bastion; Bastion; 1; 2c; |C|; c-2; paper cpa sake
ssake; SSAKE; 1; c+n-1; |C| + (n-1)|K|; n-1; paper cpa sake thresholds weights
ssake-wrap; SSAKE wrap; 0; c+n-1; |C| + (n-1)|K|; n-1; cpa sake thresholds weights
rossake; ROSSake; 1; n; |C| + (n-1)|K|; n-1; paper cpa sake thresholds weights
rossake-turbo; ROSSake Turbo; 1; n; |C| + (n-1)|K|; n-1; cpa sake thresholds weights
rossake-aes; ROSSake AES; 1; n; |C| + (n-1)|K|; n-1; cpa sake thresholds weights
rossake-keyak; ROSSake Keyak; 1; n; |C| + n|K|; n-1; cpa sake thresholds weights
pss; PSS; 0; (n-1)(c-1); n(|C| - |K|); no; thresholds";

#[test]
fn each_scheme_describes_itself_as_the_table_does() {
    for row in ROWS.lines() {
        let scheme: Scheme = row.split(';').next().unwrap().parse().unwrap();
        let info = scheme.info();
        let flags = [
            (info.in_paper_table, " paper"),
            (info.ind_cpa, " cpa"),
            (info.sake, " sake"),
            (info.thresholds, " thresholds"),
            (info.weights, " weights"),
        ];
        let holds: String =
            flags.iter().filter(|(holds, _)| *holds).map(|(_, name)| *name).collect();
        let (title, cake) = (info.title, info.cake.unwrap_or("no"));
        assert_eq!(
            format!(
                "{scheme}; {title}; {}; {}; {}; {cake};{holds}",
                info.encryptions, info.xors, info.stored
            ),
            row
        );
    }
}
