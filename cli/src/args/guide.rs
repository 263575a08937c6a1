//! What the help says after the list of commands.

pub const SHORT_GUIDE: &str = "\
To protect a file or folder so that any 2 of 3 sites restore it, and to get it back:

  sake keygen -o KEYFILE
  sake split FILE a b c -k 2 --key KEYFILE
  sake join a c --name FILE --key KEYFILE -o OUTPUT

-h shows a command's everyday flags, and --help all of them.";

pub const GUIDE: &str = "\
To restore a file you need its key (or passphrase) and k of its shares, the files NAME.1.sake, NAME.2.sake and so on. \
`sake inspect` on any share shows k.

  sake join a/NAME.1.sake c/NAME.3.sake --key KEYFILE -o OUTPUT
  sake join a b c --name NAME --passphrase -o OUTPUT

To protect a file or a folder, so that any 2 of 3 sites restore it:

  sake keygen -o KEYFILE
  sake split FILE a b c -k 2 --key KEYFILE

A site is a folder or one of these, in any mix:

  sftp://[USER@]HOST[:PORT]/PATH
                      uses your ssh; a PATH that starts with ~/ is in the account's home
  rclone://REMOTE/PATH
                      uses your rclone, for Google Drive, Dropbox, OneDrive, WebDAV and more
  s3://BUCKET/PREFIX  uses AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN,
                      AWS_REGION and AWS_ENDPOINT_URL
  NAME:PREFIX         uses [sites.NAME] in the config file; write ./a:b for a folder

  [sites.NAME]
  endpoint = \"https://HOST\"
  region = \"REGION\"
  bucket = \"BUCKET\"
  access_key_id = \"ID\"
  secret_access_key = { env = \"VARIABLE\" }

With --vault NAME, the sites and keys come from the config file too:

  [vaults.NAME]
  sites = [\"/mnt/a\", \"/mnt/b\", \"NAME:PREFIX\"]
  k = 2
  keys = [\"KEYFILE\"]        # or recipients = [\"age1...\"]

Exit status:
  0  done
  1  an I/O or network failure, or a refusal to overwrite
  2  wrong usage
  3  there is damage that the given shares can repair, or a split did without a site
  4  too few sound shares, for all of the file or a part
  5  wrong key or passphrase
  6  done, but for some files of a folder, which are named";
