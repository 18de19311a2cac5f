// What a master stores: journal entries and the values in the namespace
// database, in Thrift's binary protocol. Fields are only ever added. A change
// that an older release would misread raises FORMAT_VERSION.

namespace go record

const i32 FORMAT_VERSION = 1

/** Written once, by the first leader after a format, or by a restore. */
struct Cluster {
  /** The high bits of every content id. */
  1: i64 epoch
  2: binary grantKey
  /** The epochs before each restore. */
  3: optional list<i64> earlier
  /** Where the backup was. */
  4: optional string restoredFrom
}

/** A file's finished bytes. */
struct Content {
  1: i64 id
  2: i64 length
  3: i64 blockSize
  /** Set once the under-store holds these bytes. */
  4: string ufsVersion
  5: bool toBePersisted
  /** Not before this time. */
  6: optional i64 persistAfterMs
  /** The version of the earlier content that the under-store holds until then. */
  7: optional string replaces
}

/** How many cached copies each block is to have. Absent, it has these defaults. */
struct Replication {
  1: i32 minimum
  2: i32 maximum = -1
  3: i32 durable = 1
  4: list<string> media
}

/** The values are the wire protocol's. */
enum ExpiryAction {
  DELETE = 1
  FREE = 2
  DELETE_ALLUXIO = 3
}

struct Expiry {
  1: i64 lifetimeMs
  /** 0 in a draft. */
  2: i64 atMs
  3: ExpiryAction action
  /** With whose rights the action is taken. */
  4: string user
  /** It was set on this very path, so it takes what only the under-store has too. */
  5: bool unchecked
}

/** Bytes that a writer is working on, beside or before a Content. */
struct Draft {
  1: i64 id
  2: i64 blockSize
  /** A WriteType of the wire protocol. */
  3: i32 writeType
  /** What the file's attributes become. */
  4: string owner
  5: string group
  6: i32 mode
  /** How long to wait before a persist. Negative for ever. */
  7: optional i64 persistWaitMs
  /** What the writer of an overwrite has asked for. */
  8: optional Replication replication
  9: optional Expiry expiry
}

/** An under-store other than the root's, which is in the configuration. */
struct Mount {
  /** That of its mount point. */
  1: i64 id
  2: string uri
  3: map<string, string> options
  4: bool readOnly
  5: bool shared
  6: i64 revision
  /** Who gets the entries of a store that has no owners. */
  7: string owner
  8: string group
}

struct Inode {
  1: i64 id
  2: i64 parent
  3: string name
  4: bool directory
  5: string owner
  6: string group
  7: i32 mode
  8: i64 createdMs
  9: i64 modifiedMs
  /**
   * The under-store's entry of this name belongs to this inode. For a file it
   * may hold an earlier content, until the present one is persisted.
   */
  10: bool inUfs
  11: optional Content content
  12: optional Draft draft
  /** The under-store has the sticky bit on this directory. */
  13: bool sticky
  /** The mount that it is in, unless that is the root's. A mount point has its own id. */
  14: optional i64 mount
  /** A hash of the owner, group and mode that the under-store was last seen to have. */
  15: optional i32 ufsAttrs
  16: optional Replication replication
  17: optional Expiry expiry
}

/** The values are the wire protocol's. */
enum LoadState {
  RUNNING = 1
  VERIFYING = 2
  STOPPED = 3
  SUCCEEDED = 4
  FAILED = 5
}

struct LoadFailure {
  1: string path
  2: i32 kind
  3: string message
}

/** A tree that the master loads, or has loaded. */
struct Load {
  1: i64 id
  2: string path
  3: string user
  4: binary request
  5: i32 copies
  6: list<string> hosts
  7: list<string> excludedHosts
  8: i64 bytesPerSecond
  9: bool verify
  10: LoadState state
  /** How many passes over the tree are done, and the last path done in this one. */
  11: i32 passes
  12: string after
  13: i64 files
  14: i64 bytes
  15: i64 failedFiles
  16: list<LoadFailure> failures
  17: i64 startedMs
  18: i64 endedMs
}

/** What changes with a directory's children, kept apart from its inode. */
struct DirState {
  1: i64 children
  2: i64 modifiedMs
  4: bool listed
}

/** Creates, replaces, moves or deletes one inode. */
struct Edit {
  1: optional Inode before
  2: optional Inode after
  /** A directory's own time counts again, instead of its children's. */
  3: bool timeSet
}

/** What a repeated request is answered from. */
struct Outcome {
  1: i64 contentID
}

/** Applied as a whole. */
struct Change {
  1: list<Edit> edits
  /** The edits only catch up with the UFS, and modify no directory's time. */
  2: bool quiet
  /** Directories whose UFS listing is now complete. */
  3: list<i64> listed
  /** Deleted directories that now have no children left. */
  4: list<i64> reclaimed
  5: binary request
  6: optional Outcome outcome
  7: optional Cluster cluster
  /** Directories that may now have more in the UFS than here. */
  8: optional list<i64> unlisted
  /** Made or replaced. A mount goes with its mount point. */
  9: optional Mount mount
  /** Made or replaced, and deleted. */
  10: optional Load load
  11: optional list<i64> forgottenLoads
}

enum StepKind {
  MKDIR = 1
  PUBLISH = 2
  RENAME = 3
  REMOVE = 4
  /** An empty owner or group, or a negative mode, stays as it is. */
  SET_ATTRIBUTES = 5
}

/** One idempotent change to the under-store. */
struct Step {
  1: StepKind kind
  2: string path
  3: string destination
  4: string owner
  5: string group
  6: i32 mode
  7: string stagingID
  8: string receipt
  9: i64 length
  /** PUBLISH may replace a file; REMOVE takes all below the path. */
  10: bool force
  /** The paths are within this mount. */
  11: i64 mount
  /** For REMOVE: a tree is to hold only known names, and a file to be the known version. */
  12: bool checked
}

/** A step that has been decided on, and the change that follows from it. */
struct Intent {
  1: i64 id
  /** The paths that stay locked until the intent ends. */
  2: list<string> locks
  3: Step step
  4: Change change
}

struct Entry {
  1: optional Change change
  2: optional Intent intent
  /** The id of an intent that is over; with no change, it failed. */
  3: optional i64 finish
}

/** One record of the Raft log: the entries that share a commit. */
struct Batch {
  1: i32 version
  /** The Raft term in which they were validated. Logged in any other, it is void. */
  2: i64 term
  /** The leader's clock: applying reads none. */
  3: i64 timeMs
  4: list<Entry> entries
}

/** How far the database has come. It is written with every batch. */
struct Progress {
  1: i32 version
  2: i64 appliedIndex
  /** The highest file id or content serial in use. */
  3: i64 lastSerial
  /** Outcomes are filed by generation, and the last two are kept. */
  4: i64 generation
  5: i64 generationStartMs
  /** The index at which the database was last replaced by a key stream. The log may end before it. */
  6: optional i64 importedIndex
}
