// Varve's wire protocol. docs/protocol.md walks through it.
//
// Connect with the framed transport, the binary protocol and the multiplexed
// protocol; the multiplex name of a service is its name here. A frame holds at
// most 16 MiB and a list at most 65,536 items. The first call on a connection
// is Session.hello.
//
// Rules for changing this file: field numbers, enum values and calls are only
// ever added, and no type may contain itself, because the generated decoders
// do not bound their recursion. Times are milliseconds since the Unix epoch.

namespace go api
namespace java io.varve.thrift

/** The protocol that this file describes. A server refuses a higher one. */
const i32 PROTOCOL_VERSION = 1

/**
 * Checksums are the CRC32C of each chunk of this many bytes, counted from the
 * start of a block; a block's last chunk may be shorter. They travel as four
 * big-endian bytes a chunk.
 */
const i32 CHUNK_SIZE = 4096

/** Why a call failed. A kind that the client does not know is still an error. */
enum ErrorKind {
  INTERNAL = 1
  INVALID = 2
  NOT_FOUND = 3
  EXISTS = 4
  PERMISSION = 5
  NOT_DIRECTORY = 6
  IS_DIRECTORY = 7
  NOT_EMPTY = 8
  UNSUPPORTED = 9
  /** Try the same call again later. */
  UNAVAILABLE = 10
  /** Try the same call on another master. */
  NOT_LEADER = 11
  /** There is no room for the data. */
  FULL = 12
  /** Bytes do not match their checksums. */
  CORRUPT = 13
  /** The file's content was replaced, in Varve or in the under-store. */
  CHANGED = 14
  /** Get a new grant and try again. */
  GRANT_EXPIRED = 15
  /** The writer's file was deleted or taken over, or its lease lapsed. */
  LEASE_LOST = 16
  /** This worker has no copy of the block and no under-store to read it from. */
  BLOCK_MISSING = 17
  /** No live worker has the block, and the file is not persisted. */
  LOST = 18
  /** The work is going on. Repeat the call at once, as often as it takes. */
  PENDING = 19
}

exception VarveException {
  1: ErrorKind kind
  2: string message
}

enum ReadType {
  NO_CACHE = 1
  CACHE = 2
  CACHE_PROMOTE = 3
}

enum WriteType {
  MUST_CACHE = 1
  CACHE_THROUGH = 2
  THROUGH = 3
  ASYNC_THROUGH = 4
}

enum Persistence {
  NOT_PERSISTED = 1
  TO_BE_PERSISTED = 2
  PERSISTED = 3
  LOST = 4
}

// ---------------------------------------------------------------- Session

struct HelloRequest {
  /** Over TLS: the certificate's name, or empty. */
  1: string user
  2: i32 protocolVersion = PROTOCOL_VERSION
  /** Make the calls as this user instead, if the master allows it. */
  3: optional string actsFor
}

struct HelloResponse {
  1: i32 protocolVersion
}

/** Served by masters and workers, on every socket. */
service Session {
  /** States who makes the calls that follow on this connection. */
  HelloResponse hello(1: required HelloRequest request) throws (1: VarveException error)
}

// ---------------------------------------------------------------- Master

/** How many cached copies each block of a file is to have. */
struct Replication {
  /** These are never evicted. A file with any is pinned. */
  1: i32 minimum
  /** -1 for any number. The copies that unpersisted data needs stay all the same. */
  2: i32 maximum = -1
  /** For ASYNC_THROUGH: the fewest until the file is persisted. */
  3: i32 durable = 1
  /** Where the pinned copies belong. Only setAttributes sets these. */
  4: list<string> media
}

enum ExpiryAction {
  /** In the under-store too, unless its mount is read-only. */
  DELETE = 1
  /** Unpin, and drop the cached blocks. */
  FREE = 2
  /** Leave the under-store as it is. */
  DELETE_ALLUXIO = 3
}

/** A time to live. It counts from when it is set, or a new file is completed. */
struct Lifetime {
  /** Negative for no end. */
  1: i64 ms = -1
  2: ExpiryAction action = ExpiryAction.DELETE
}

struct FileInfo {
  /** Stays the same across renames and overwrites. */
  1: i64 fileID
  2: string path
  3: bool directory
  /** A file's bytes, or how many of a directory's children are known. */
  4: i64 length
  5: i64 blockSize
  /** Names the bytes: new content means a new id. 0 while there is none. */
  6: i64 contentID
  /** False for a new file that is still being written; it reads as empty. */
  7: bool completed
  8: string owner
  9: string group
  10: i32 mode
  11: i64 createdMs
  12: i64 modifiedMs
  13: Persistence persistence
  /** Bytes with a copy on some worker, and those of them in a MEM tier. */
  14: i64 cachedBytes
  15: i64 memoryBytes
  /** The under-store's version of a persisted file. */
  16: optional string ufsVersion
  /** Why the latest attempt to persist the file failed. */
  17: optional string persistError
  /** Why no attempt is being made yet. */
  18: optional string persistHeld
  /** A directory's is that of its pin, which new entries inherit. */
  19: optional Replication replication
  /** Why the copies are not as that says. */
  20: optional string replicationError
  21: optional Lifetime lifetime
  22: optional i64 expiresMs
  /** Why the action of a lifetime that is over has failed so far. */
  23: optional string expiryError
}

struct Failure {
  1: string path
  2: ErrorKind kind
  3: string message
}

/**
 * A call on a tree does a part of it, depth first and in order of name, and
 * passes over what fails. Repeat it, with resumeAfter as its after, until that is empty.
 */
struct TreeProgress {
  1: string resumeAfter
  2: list<Failure> failures
}

/** One copy of one block. */
struct Replica {
  1: i32 index
  2: i64 workerID
  3: string tier
  4: string medium
  /** From a worker to a writer, for the master: which run of the worker said so. */
  5: optional i64 run
}

/** The copies of the blocks from first up to, and not including, limit. */
struct Locations {
  1: i32 first
  2: i32 limit
  3: list<Replica> replicas
  /** Differs from that of listWorkers once the set of workers has changed. */
  4: i64 workersVersion
}

/** When the under-store is asked for entries that the master has not seen. */
enum LoadType {
  NEVER = 1
  /** A directory is listed once, and a missing path is remembered for seconds. */
  ONCE = 2
  ALWAYS = 3
}

/** How closely a call follows the under-store. The default is the master's. */
struct Freshness {
  1: LoadType loadType = LoadType.ONCE
  /**
   * The path is first compared with the under-store, unless that was done within
   * this time. Negative for never. A comparison overrides the load type.
   */
  2: i64 syncIntervalMs = -1
}

struct StatRequest {
  1: string path
  2: optional Freshness freshness
  /** Either of these stands in for the path. */
  3: optional i64 fileID
  4: optional i64 contentID
}

struct StatResponse {
  1: FileInfo info
}

struct ListRequest {
  /** A directory; a file lists as itself. */
  1: string path
  /** Names come in byte order, starting after this one. */
  2: string after
  /** At most this many, and never more than 1,000, which is what 0 means. */
  3: i32 limit
  /** Look in the under-store for new entries even if it was listed before. */
  4: bool reload
  /** Send the same reload and freshness for every page. */
  5: optional Freshness freshness
}

struct ListResponse {
  /** May be fewer than asked for, while the under-store is being listed. */
  1: list<FileInfo> entries
  2: bool more
}

struct SummarizeRequest {
  1: string path
  2: string after
  3: optional Freshness freshness
}

/** Sums of this part of the tree. The path itself counts too. */
struct SummarizeResponse {
  1: TreeProgress progress
  2: i64 files
  3: i64 directories
  4: i64 length
  5: i64 cachedBytes
  6: i64 memoryBytes
}

// Each request that changes the namespace has a requestID of up to 32 bytes.
// Repeated by the same user within 30 minutes, it takes effect only once and
// succeeds again. Empty turns that off.

struct MkdirRequest {
  1: binary requestID
  2: string path
  /** Default: 0777 less the master's umask. */
  3: optional i32 mode
  4: bool createParents
  /** Succeed if the path is a directory already. */
  5: bool allowExisting
  /** THROUGH and CACHE_THROUGH make the directory in the under-store too. */
  6: optional WriteType writeType
  7: optional Freshness freshness
  /** Parents made on the way get it too. */
  8: optional Lifetime lifetime
}

struct MkdirResponse {}

struct CreateRequest {
  1: binary requestID
  2: string path
  /** These three default to the master's settings. */
  3: optional i32 mode
  4: optional i64 blockSize
  5: optional WriteType writeType
  6: bool createParents
  /** Replace the file once the new one is complete; displaces another writer. */
  7: bool overwrite
  /** The mode of parents made on the way. */
  8: optional i32 parentMode
  9: optional Freshness freshness
  /** For ASYNC_THROUGH: the wait after complete. Negative waits for a rename that persists. */
  10: optional i64 persistWaitMs
  /** These two default to the master's settings. A pin adds to the first. */
  11: optional Replication replication
  12: optional Lifetime lifetime
}

struct CreateResponse {
  1: i64 fileID
  2: i64 contentID
  3: i64 blockSize
  /** THROUGH if no copy may be cached, whatever was asked for. */
  4: WriteType writeType
  /** Show this to workers. */
  5: binary grant
  /** Call renewLeases well within this time, until complete or abandon. */
  6: i64 leaseMs
  7: i64 workersVersion
}

/** A whole file in the under-store, under a name that nobody else sees. */
struct Staged {
  1: string id
  2: string receipt
}

struct CompleteRequest {
  1: binary requestID
  2: i64 contentID
  3: i64 length
  /** What the workers answered, or the last 4,096 of that. */
  4: list<Replica> replicas
  /** From the last answer of a worker that wrote through. */
  5: optional Staged staged
}

struct CompleteResponse {}

struct AbandonRequest {
  1: i64 contentID
}

struct AbandonResponse {}

struct RenewLeasesRequest {
  1: list<i64> contentIDs
}

struct RenewLeasesResponse {
  /** Those that are no longer being written. */
  1: list<i64> lost
}

struct RenewGrantRequest {
  1: i64 contentID
}

struct RenewGrantResponse {
  1: binary grant
}

struct OpenRequest {
  /** By path, or by fileID to find a file again after it may have moved. */
  1: string path
  2: i64 fileID
  3: i32 firstBlock
  /** A worker said CHANGED: compare the file with the under-store first. */
  4: bool checkUfs
  5: optional Freshness freshness
}

struct OpenResponse {
  1: FileInfo info
  2: binary grant
  3: Locations locations
  /** Workers are still reporting: a copy that is not listed may yet turn up. */
  4: bool settling
}

struct RenameRequest {
  1: binary requestID
  2: string path
  /** Must not exist, and its parent must. */
  3: string destination
  4: optional Freshness freshness
  /** Have every unpersisted file that moves persisted at once. */
  5: optional bool persist
}

struct RenameResponse {}

struct RemoveRequest {
  1: binary requestID
  2: string path
  3: bool recursive
  /** Also delete what the under-store holds and Varve has not seen. */
  4: bool unchecked
  5: optional Freshness freshness
  /** Leave the under-store as it is. What is not persisted is deleted all the same. */
  6: bool keepInUfs
}

struct RemoveResponse {}

struct SetAttributesRequest {
  1: binary requestID
  2: string path
  3: optional i32 mode
  4: optional string owner
  5: optional string group
  6: optional i64 modifiedMs
  7: optional Freshness freshness
  /** Change the whole tree. No request id is needed, and no lifetime allowed. */
  8: bool recursive
  9: string after
  /** Raises the minimum of copies to 1, with these media, or sets it to 0. */
  10: optional bool pinned
  11: list<string> media
  /** For files only. */
  12: optional i32 minimumCopies
  13: optional i32 maximumCopies
  /** The action is taken with the caller's rights, and on all that is below. */
  14: optional Lifetime lifetime
}

struct SetAttributesResponse {
  1: optional TreeProgress progress
}

struct FreeRequest {
  1: string path
  2: string after
  /** Unpin, instead of failing on what is pinned. */
  3: bool force
  4: optional Freshness freshness
}

struct FreeResponse {
  1: TreeProgress progress
}

struct PersistRequest {
  /** A file, or a directory without its entries. */
  1: string path
  /** How long to wait before the first attempt. */
  2: i64 delayMs
}

struct PersistResponse {}

struct LoadOptions {
  /** How many of the workers below are to have each block. */
  1: i32 copies = 1
  /** Each is a host, or a host and a port. With none, every worker will do. */
  2: list<string> hosts
  3: list<string> excludedHosts
}

struct LoadRequest {
  /** A file. */
  1: string path
  2: required LoadOptions options
  /** Fetch nothing, and fail if a copy is missing. */
  3: bool checkOnly
}

struct LoadResponse {}

struct SubmitLoadRequest {
  1: binary requestID
  2: string path
  3: required LoadOptions options
  /** On average; 0 for no limit. */
  4: i64 bytesPerSecond
  /** Fetch once more what has been evicted by the end. */
  5: bool verify
}

struct SubmitLoadResponse {}

enum LoadState {
  RUNNING = 1
  /** Every file has been loaded, and the master is looking whether all are still there. */
  VERIFYING = 2
  STOPPED = 3
  SUCCEEDED = 4
  FAILED = 5
}

struct LoadStatusRequest {
  /** As it was submitted. */
  1: string path
  2: bool stop
}

struct LoadStatusResponse {
  1: LoadState state
  2: i64 files
  /** What workers have fetched. */
  3: i64 bytes
  4: i64 failedFiles
  /** The first few. */
  5: list<Failure> failures
  6: i64 startedMs
  7: i64 endedMs
  8: i64 bytesPerSecond
  9: bool verify
}

struct DecommissionRequest {
  1: i64 workerID
  /** Put it back into service instead. */
  2: bool cancel
}

struct DecommissionResponse {
  /** It holds nothing and does nothing, so it may be stopped. */
  1: bool safe
  2: i64 blocksLeft
  /** Why some of them cannot go. */
  3: optional string obstacle
}

struct MountOptions {
  1: bool readOnly
  /** Entries found from now on give others the rights of their owner. */
  2: bool shared
  /** Keys of the under-store, which win over the daemons' own. */
  3: map<string, string> properties
}

struct MountRequest {
  1: binary requestID
  /** Must not exist, and its parent must. */
  2: string path
  3: string uri
  4: optional MountOptions options
}

struct UpdateMountRequest {
  1: binary requestID
  2: string path
  /** These replace all that the mount had. */
  3: optional MountOptions options
}

struct MountResponse {
  /** Of properties that have no effect. */
  1: list<string> warnings
}

struct UnmountRequest {
  1: binary requestID
  2: string path
}

struct UnmountResponse {}

struct MountInfo {
  1: i64 id
  2: string path
  3: string uri
  /** Credentials are masked. */
  4: MountOptions options
}

struct ListMountsRequest {
  /** Mounts come in order of id, starting after this one. */
  1: i64 after
}

struct ListMountsResponse {
  1: list<MountInfo> mounts
  2: bool more
}

struct NeedsSyncRequest {
  1: string path
}

struct NeedsSyncResponse {}

struct CheckConsistencyRequest {
  1: string path
  /** Check the entries of the directory instead of the path itself. */
  2: bool entries
  /** Paths come in byte order, starting after this one. */
  3: string after
}

struct CheckConsistencyResponse {
  /** Those that differ from the under-store. */
  1: list<string> paths
  2: bool more
}

struct WorkerAddress {
  1: string host
  2: i32 port
  /** The machine's own host name, by which a client knows a local worker. */
  3: string machine
  /** The unix socket; a leading @ stands for Linux's abstract namespace. */
  4: string socket
  /** The user that listens on it. A client checks this with SO_PEERCRED. */
  5: i64 uid
  6: i32 webPort
}

struct TierUsage {
  1: string tier
  2: i64 capacity
  3: i64 used
  /** How much of the rest is kept for swaps. A write may have it at need. */
  4: i64 reserved
}

/** A dir that takes no blocks. */
struct DirTrouble {
  1: string tier
  2: string path
  /** The dir is out of use, and not in its tier's sums. Otherwise its device is full. */
  3: bool failed
  4: string cause
}

/** Bytes since a daemon's start. */
struct Traffic {
  /** What clients have read through descriptors, as they report it. */
  1: i64 shortCircuit
  /** What has been sent to clients over connections. */
  2: i64 remote
  /** What has been fetched from under-stores, for readers and for loads. */
  3: i64 ufs
}

struct WorkerUsage {
  /** Top tier first. */
  1: list<TierUsage> tiers
  /** Copies found damaged or missing since the worker started. */
  2: i64 badBlocks
  3: list<DirTrouble> troubles
  4: list<string> media
  5: i64 blocks
  /** Somebody is reading or writing, or a persist is under way. */
  6: bool busy
  /** It takes no new blocks, until it is restarted. */
  7: bool decommissioned
  /** Rises, so that an account that arrives late is known as such. */
  8: i64 serial
  9: optional Traffic traffic
  10: string logLevel
}

struct WorkerInfo {
  1: i64 id
  2: WorkerAddress address
  3: bool live
  4: i64 silentMs
  5: WorkerUsage usage
  /** Only copies, kept but unknown here, from before the last format. */
  6: i64 foreignBlocks
  7: string version
  /** Its heartbeat is late, though not yet so late that it counts as lost. */
  8: bool overdue
}

struct ListWorkersRequest {
  /** Workers come in order of id, starting after this one. */
  1: i64 after
}

struct ListWorkersResponse {
  1: list<WorkerInfo> workers
  2: bool more
  3: i64 workersVersion
}

/** A master. */
struct Member {
  /** Drawn for each journal, so a master with a new disk is a new member. */
  1: string id
  /** Where the other masters reach it. Empty for a master on its own. */
  2: string journalAddress
  3: string rpcAddress
}

struct MemberState {
  1: Member member
  2: bool leader
  /** False while it is catching up, after it has joined. */
  3: bool voter
  /** How many journal entries it has yet to apply. */
  4: i64 behind
  /** Why it is of no use at present. */
  5: optional string trouble
  /** 0 unless it answers. */
  6: i32 webPort
}

struct GetQuorumRequest {}

struct GetQuorumResponse {
  1: list<MemberState> members
  2: i64 term
}

struct MemberRequest {
  1: string journalAddress
}

struct MemberResponse {}

struct CheckpointRequest {}

struct CheckpointResponse {
  1: string address
}

struct BackupRequest {
  /** Needed, to tell a repeated call from another backup. */
  1: binary requestID
  /** Default: alluxio.master.backup.directory. */
  2: string directory
  /** The directory is on the master's disk, and not where the root under-store is. */
  3: bool onMaster
}

struct BackupResponse {
  1: string address
  2: string uri
  /** Files and directories. */
  3: i64 entries
}

struct DescribeRequest {}

struct DescribeResponse {
  1: string address
  2: string version
  3: i64 startedMs
  4: bool safeMode
  /** Settings for clients and workers that do not have their own. */
  5: map<string, string> clusterDefaults
  6: list<Member> masters
  7: i32 webPort
}

struct GetMetricsRequest {}

struct Metric {
  /** As Alluxio has it where it has one, such as Cluster.BytesReadLocal. */
  1: string name
  /** It only rises, until the master restarts. */
  2: bool counter
  /** "B", "B/MIN", "s" or none. */
  3: string unit
  4: double value
}

struct GetMetricsResponse {
  1: list<Metric> metrics
}

struct SetLogLevelRequest {
  /** DEBUG, INFO, WARN or ERROR. Empty only asks. */
  1: string level
  /** Without it, the leader's own. A worker follows with its next heartbeat. */
  2: optional i64 workerID
}

struct SetLogLevelResponse {
  /** As it is known to be now. */
  1: string level
}

struct Setting {
  1: string key
  2: string value
  3: string source
}

struct GetSettingsRequest {
  /** Gives those that this worker has set itself, instead of the master's. */
  1: optional i64 workerID
}

struct GetSettingsResponse {
  /** Credentials are masked. */
  1: list<Setting> settings
}

/** The namespace, as clients see it. */
service Master {
  StatResponse stat(1: required StatRequest request) throws (1: VarveException error)
  ListResponse listDirectory(1: required ListRequest request) throws (1: VarveException error)
  MkdirResponse mkdir(1: required MkdirRequest request) throws (1: VarveException error)
  RenameResponse rename(1: required RenameRequest request) throws (1: VarveException error)
  RemoveResponse remove(1: required RemoveRequest request) throws (1: VarveException error)
  SetAttributesResponse setAttributes(1: required SetAttributesRequest request) throws (1: VarveException error)
  SummarizeResponse summarize(1: required SummarizeRequest request) throws (1: VarveException error)

  /** Drops the cached blocks of the persisted files in a tree. */
  FreeResponse free(1: required FreeRequest request) throws (1: VarveException error)
  /** Has a path persisted, and answers PENDING until it is. The attempts outlast an error. */
  PersistResponse persist(1: required PersistRequest request) throws (1: VarveException error)
  /** Has workers fetch a file, and answers PENDING until they have. */
  LoadResponse load(1: required LoadRequest request) throws (1: VarveException error)
  /** Has the master load a tree, across restarts. It replaces the path's earlier load. */
  SubmitLoadResponse submitLoad(1: required SubmitLoadRequest request) throws (1: VarveException error)
  LoadStatusResponse loadStatus(1: required LoadStatusRequest request) throws (1: VarveException error)

  /** Gives what a reader needs: the file, a grant and a page of locations. */
  OpenResponse open(1: required OpenRequest request) throws (1: VarveException error)

  /** Starts a new content under a lease. Write it to workers, then complete. */
  CreateResponse create(1: required CreateRequest request) throws (1: VarveException error)
  /** Makes the content the file's, in the under-store too if it is staged. PENDING while further copies are made. */
  CompleteResponse complete(1: required CompleteRequest request) throws (1: VarveException error)
  /** Gives up an unfinished content. Harmless if it is finished or gone. */
  AbandonResponse abandon(1: required AbandonRequest request) throws (1: VarveException error)
  RenewLeasesResponse renewLeases(1: required RenewLeasesRequest request) throws (1: VarveException error)
  /** Gives a writer a new grant after GRANT_EXPIRED. */
  RenewGrantResponse renewGrant(1: required RenewGrantRequest request) throws (1: VarveException error)

  /** These three are for a superuser. The store is tried before anything changes. */
  MountResponse mount(1: required MountRequest request) throws (1: VarveException error)
  MountResponse updateMount(1: required UpdateMountRequest request) throws (1: VarveException error)
  /** Fails while a file below the mount is not persisted. */
  UnmountResponse unmount(1: required UnmountRequest request) throws (1: VarveException error)
  ListMountsResponse listMounts(1: required ListMountsRequest request) throws (1: VarveException error)
  /** Has the next call on the path, and on each below it, compare it with the under-store. */
  NeedsSyncResponse needsSync(1: required NeedsSyncRequest request) throws (1: VarveException error)
  /** Compares and changes nothing. */
  CheckConsistencyResponse checkConsistency(1: required CheckConsistencyRequest request) throws (1: VarveException error)

  ListWorkersResponse listWorkers(1: required ListWorkersRequest request) throws (1: VarveException error)
  /** For a superuser. Repeat it until the worker is safe. */
  DecommissionResponse decommission(1: required DecommissionRequest request) throws (1: VarveException error)
  DescribeResponse describe(1: required DescribeRequest request) throws (1: VarveException error)
  GetSettingsResponse getSettings(1: required GetSettingsRequest request) throws (1: VarveException error)
  GetMetricsResponse getMetrics(1: required GetMetricsRequest request) throws (1: VarveException error)
  /** A change is for a superuser, and lasts until the daemon restarts. */
  SetLogLevelResponse setLogLevel(1: required SetLogLevelRequest request) throws (1: VarveException error)

  GetQuorumResponse getQuorum(1: required GetQuorumRequest request) throws (1: VarveException error)
  /** These four are for a superuser. The leader that gives way answers NOT_LEADER, and the new one succeeds. */
  MemberResponse electMaster(1: required MemberRequest request) throws (1: VarveException error)
  MemberResponse removeMaster(1: required MemberRequest request) throws (1: VarveException error)
  CheckpointResponse checkpoint(1: required CheckpointRequest request) throws (1: VarveException error)
  /** Answers PENDING until the backup is written. */
  BackupResponse backup(1: required BackupRequest request) throws (1: VarveException error)
}

// ---------------------------------------------------------------- Worker

struct ReadRequest {
  1: binary grant
  2: i32 index
  /** A range within the block. */
  3: i64 offset
  4: i64 length
  5: ReadType readType = ReadType.CACHE
  /** The caller got bad bytes: check the whole copy first, and drop it if bad. */
  6: bool verify
  /** For streamRead: compress packets where that makes them smaller. */
  7: bool snappy
  /** For prefetch: copy the block from these workers, and not from the under-store. */
  8: optional Locations source
}

struct ReadBlockResponse {
  /** The start of the range: all of it, or 4 MiB. The worker has verified it. */
  1: binary data
}

/**
 * Announces raw bytes that follow its frame. The packets of a stream cover the
 * range asked for, widened to whole chunks, in order and without gaps.
 */
struct Packet {
  1: i32 length
  2: binary checksums
  /** If not 0, this many bytes follow instead: one snappy block. */
  3: i32 compressedLength
  /** Ends the stream; no bytes follow. */
  4: optional VarveException error
}

/** Where a new block should go. It goes elsewhere if there is no room. */
struct Placement {
  /** From 0 at the top, or from -1 at the bottom. */
  1: i32 tier
  /** These come before the tier. */
  2: list<string> media
  /** If the writer knows it. Nothing is then evicted for a block that cannot fit. */
  3: optional i64 fileLength
}

/**
 * A piece of a file. The pieces of one block go in order to one worker on one
 * connection, and if the file is written through, so do all blocks after it.
 * Closing the connection discards whatever is unfinished on it.
 */
struct WriteRequest {
  /** Needed with the first piece that a connection gets of a block. */
  1: binary grant
  /** Within the file. A piece never crosses the end of a block. */
  2: i64 offset
  /** For writeBlock: the bytes. */
  3: binary data
  /** For the other calls: how many raw bytes follow the frame, at most 4 MiB. */
  4: i32 length
  5: i32 compressedLength
  /** Of the piece, which must then start on a chunk. Optional for writeBlock. */
  6: binary checksums
  /** The file ends with this piece, which may be empty. */
  7: bool last
  /** On a block's first piece: answer FULL unless a whole block would fit. */
  8: bool needsWholeBlock
  /** Read along with the grant. The default is the top tier. */
  9: optional Placement placement
}

struct WriteResponse {
  /** Set when the piece finished a block that is now cached. */
  1: optional Replica replica
  /** The worker writes to the under-store: send it the rest of the file. */
  2: bool through
  /** Set after the last piece of a file that was written through. */
  3: optional Staged staged
}

struct PrefetchResponse {}

/** Blocks, over TCP or the unix socket. */
service Worker {
  ReadBlockResponse readBlock(1: required ReadRequest request) throws (1: VarveException error)
  WriteResponse writeBlock(1: required WriteRequest request) throws (1: VarveException error)
  /** Starts to cache the whole block, and does not wait for that. */
  PrefetchResponse prefetch(1: required ReadRequest request) throws (1: VarveException error)

  // The calls below have raw bytes between their frames, so they take a client
  // that can reach its socket. While a write takes long, the worker sends empty
  // frames to say that it is making progress.

  /** The reply is the first packet; each later one is a frame of its own. */
  Packet streamRead(1: required ReadRequest request) throws (1: VarveException error)
  /** Use this for the first and the last piece of a block. */
  WriteResponse streamWrite(1: required WriteRequest request) throws (1: VarveException error)
  /** For the pieces between. A failure is the answer to the next streamWrite. */
  oneway void push(1: required WriteRequest request)
}

struct OpenBlocksRequest {
  1: binary grant
  /** At most 30, so that a reply has at most 60 descriptors. */
  2: list<i32> indexes
  3: ReadType readType = ReadType.CACHE
  /** Ask for checksums of blocks in memory too. */
  4: bool verify
}

/** A whole cached block. Its descriptor comes with the reply. */
struct OpenBlock {
  1: i32 index
  2: i64 leaseID
  /**
   * If set, the reader must verify. A second descriptor follows the block's,
   * and the checksums start at this offset in it.
   */
  3: optional i64 checksumOffset
}

struct OpenBlocksResponse {
  /** Those of the blocks asked for that are whole here, in descriptor order. */
  1: list<OpenBlock> blocks
}

struct ReleaseRequest {
  1: list<i64> leaseIDs
  /** As in TouchRequest. */
  2: optional i64 bytesRead
}

struct TouchRequest {
  /** Leases that were read through since the last call. */
  1: list<i64> leaseIDs
  /** For the metrics: what has been read through descriptors, and not reported yet. */
  2: optional i64 bytesRead
}

struct TouchResponse {
  /** Close and release these if they are idle: the worker wants the space. */
  1: list<i64> recalled
}

struct BorrowRequest {
  1: binary grant
  /** Within the file: the start of a block. */
  2: i64 offset
  /** How much room to reserve for a start. */
  3: i64 length
  4: bool needsWholeBlock
  5: optional Placement placement
}

struct BorrowResponse {}

struct ReserveRequest {
  /** The block's length so far and to come. */
  1: i64 length
}

struct ReserveResponse {}

struct GiveBackRequest {
  /** What the block file holds, and its checksums. */
  1: i64 length
  2: binary checksums
  3: bool last
}

/**
 * Descriptor passing, on the unix socket only. Descriptors arrive by
 * SCM_RIGHTS with the first byte of a reply. Leases end with the connection.
 */
service ShortCircuit {
  OpenBlocksResponse openBlocks(1: required OpenBlocksRequest request) throws (1: VarveException error)
  oneway void release(1: required ReleaseRequest request)
  /** Call this a few times a second while holding leases. */
  TouchResponse touch(1: required TouchRequest request) throws (1: VarveException error)

  /**
   * Gives a peer of the worker's own user or group the writable descriptor of
   * a new block, for MUST_CACHE and ASYNC_THROUGH.
   */
  BorrowResponse borrow(1: required BorrowRequest request) throws (1: VarveException error)
  /** After FULL, give the block back and carry on with Worker's calls. */
  ReserveResponse reserve(1: required ReserveRequest request) throws (1: VarveException error)
  /** Counts as one piece written. Close the descriptor first. */
  WriteResponse giveBack(1: required GiveBackRequest request) throws (1: VarveException error)
}

// ---------------------------------------------------------------- Between daemons

/** What a grant says. Clients treat the signed form as opaque. */
struct Grant {
  1: i64 contentID
  2: i64 blockSize
  3: i64 expiresMs
  /** Set on a grant to write; without it the grant is to read. */
  4: optional WriteType writeType
  5: i64 length
  /** Where a persisted content can be read, and the version to expect. */
  6: i64 mountID
  7: string ufsPath
  8: string ufsVersion
  /** Random, so that a worker can tell a second reader from the first reading on. */
  9: i32 nonce
  /** Rises when the mount's options change. */
  10: i64 mountRevision
  /** On a grant to write: the blocks start out pinned. */
  11: optional bool pinned
  /** On a grant to read: the most that a reader's type counts as. */
  12: optional ReadType readTypeLimit
}

struct RegisterRequest {
  1: required WorkerAddress address
  2: required WorkerUsage usage
  3: string version
  /** Those that it has set itself and that concern others too. Credentials are masked. */
  4: list<Setting> settings
  /** Drawn at each start of the worker. */
  5: i64 run
}

/** Quoted in the calls below. NOT_FOUND from them means: register again. */
struct Registration {
  1: i64 workerID
  2: i64 session
}

struct RegisterResponse {
  1: Registration registration
}

struct GetMountRequest {
  1: i64 mountID
}

/** With credentials. */
struct GetMountResponse {
  1: string uri
  2: i64 revision
  3: MountOptions options
  /** The master's own settings for the store, which give way to the worker's. */
  4: map<string, string> defaults
}

struct BlockState {
  1: i64 contentID
  2: i32 index
  3: bool present
  4: string tier
  5: string medium
  /** Kept as an only copy. */
  6: bool guarded
  7: bool pinned
  /** Not present, but some pages are. */
  8: bool partial
}

/** The end of an Order. */
struct Answer {
  1: i64 orderID
  2: optional VarveException error
}

/** After register a worker reports all its blocks, then each that changes. */
struct ReportRequest {
  1: required Registration registration
  2: list<BlockState> blocks
  3: WorkerUsage usage
  /** With this page, every block has been reported at least once. */
  4: bool caughtUp
  /** What these orders have changed is in this page or an earlier one. */
  5: list<Answer> answers
}

struct ReportResponse {}

enum Action {
  /** Delete the blocks. */
  REMOVE = 1
  /** The blocks are persisted: they may be evicted. */
  RELEASE = 2
  /** Report the blocks again. */
  RECHECK = 3
  /** Stop writing or persisting the content. */
  CANCEL = 4
  /** Stage the content in the under-store, then call finishPersist. */
  PERSIST = 5
  UNPIN = 6
  /** Others keep the blocks: unpin and release them. */
  SPARE = 7
  /** Carry out the order for one block, and answer it in a report. */
  HOLD = 8
  DECOMMISSION = 9
  RECOMMISSION = 10
  SET_LOG_LEVEL = 11
}

/** Has a worker make sure that it has a block. An order lowers no protection. */
struct Order {
  1: i64 id
  /** To read the content. */
  2: binary grant
  /** Who has the block. The under-store comes after them. */
  3: required Locations source
  /** Guard the block as that of a file written so. */
  4: optional WriteType guard
  5: bool pinned
  6: list<string> media
  /** Check every byte of a copy that is there already. */
  7: bool verify
}

struct Command {
  1: Action action
  2: i64 contentID
  3: list<i32> indexes
  /** For PERSIST: a grant to read the content, and the id to stage it under. */
  4: optional Grant content
  5: optional string stagingID
  6: optional Order order
  7: optional string logLevel
}

struct HeartbeatRequest {
  1: required Registration registration
  /** How many commands of this session have arrived so far. */
  2: i64 received
  3: WorkerUsage usage
  /** How long the master may hold the call while it has no command. */
  4: i64 waitMs
  /** That of the latest reply. A master that leads in another answers at once. */
  5: i64 term
}

struct HeartbeatResponse {
  1: list<Command> commands
  /** The leader's Raft term, or 0 from a standby. A worker obeys none below the highest it has seen. */
  2: i64 term
  /** From a leader whose term is news. A format or a restore changes it, and starts the terms anew. */
  3: optional binary grantKey
}

struct LocateRequest {
  1: i64 contentID
  2: i32 firstBlock
}

struct LocateResponse {
  1: Locations locations
  /** To read the blocks that exist so far from other workers. */
  2: binary grant
  /** The content is still being written. */
  3: bool unfinished
}

struct FinishPersistRequest {
  1: i64 contentID
  2: string stagingID
  /** The store's receipt, or why there is none. */
  3: optional string receipt
  4: string failure
}

struct FinishPersistResponse {}

struct UnregisterRequest {
  1: required Registration registration
}

struct UnregisterResponse {}

/**
 * The masters, as workers see them. Only a daemon may call. A worker registers with
 * every master, and reports to each; a master never calls a worker.
 */
service Fleet {
  RegisterResponse registerWorker(1: required RegisterRequest request) throws (1: VarveException error)
  ReportResponse report(1: required ReportRequest request) throws (1: VarveException error)
  HeartbeatResponse heartbeat(1: required HeartbeatRequest request) throws (1: VarveException error)
  UnregisterResponse unregisterWorker(1: required UnregisterRequest request) throws (1: VarveException error)

  /** These are for the leader. */
  GetMountResponse getMount(1: required GetMountRequest request) throws (1: VarveException error)
  LocateResponse locate(1: required LocateRequest request) throws (1: VarveException error)
  FinishPersistResponse finishPersist(1: required FinishPersistRequest request) throws (1: VarveException error)
}

struct PeerRequest {
  /** The caller's journal address. */
  1: string sender
  /** If set, any other member refuses the call. */
  2: string memberID
}

struct ProbeResponse {
  1: required Member member
  /** As its site file has them. */
  2: list<string> journalAddresses
  3: string rootUfs
  /** The quorum as its journal has it. None if that is empty. */
  4: list<string> memberIDs
  /** It has been given a backup to start from. */
  5: bool restores
  /** The term for which it may still be changing an under-store, or 0. */
  6: i64 servedTerm
  7: i64 applied
  /** Why it could not take a change. */
  8: optional string trouble
  9: i32 webPort
  /** The backup that its journal began with. */
  10: string restoredFrom
}

struct TermResponse {
  1: i64 term
}

struct JoinRequest {
  1: required ProbeResponse joiner
}

struct JoinResponse {}

struct RaftResponse {}

/** A master, as the others see it on its journal port. Only a daemon may call. */
service Quorum {
  ProbeResponse probe(1: required PeerRequest request) throws (1: VarveException error)
  TermResponse term(1: required PeerRequest request) throws (1: VarveException error)
  /** Has the leader take the next step towards making the caller a voter at its address. */
  JoinResponse join(1: required JoinRequest request) throws (1: VarveException error)
  /** After the reply, the connection carries the protocol of hashicorp/raft. */
  RaftResponse raft(1: required PeerRequest request) throws (1: VarveException error)
}
