package io.varve.hadoop;

import io.varve.thrift.AbandonRequest;
import io.varve.thrift.CreateRequest;
import io.varve.thrift.CreateResponse;
import io.varve.thrift.ErrorKind;
import io.varve.thrift.MkdirRequest;
import io.varve.thrift.RemoveRequest;
import io.varve.thrift.RenameRequest;
import io.varve.thrift.SetAttributesRequest;
import io.varve.thrift.StatRequest;
import io.varve.thrift.SummarizeRequest;
import io.varve.thrift.SummarizeResponse;
import io.varve.thrift.VarveException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CommonPathCapabilities;
import org.apache.hadoop.fs.ContentSummary;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsServerDefaults;
import org.apache.hadoop.fs.FsStatus;
import org.apache.hadoop.fs.LocatedFileStatus;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathFilter;
import org.apache.hadoop.fs.PathIsNotEmptyDirectoryException;
import org.apache.hadoop.fs.RemoteIterator;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.util.Progressable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The file system of varve:// URIs. docs/hadoop.md says how it differs from HDFS. */
public class VarveFileSystem extends FileSystem {
  private static final Logger LOG = LoggerFactory.getLogger(VarveFileSystem.class);

  private URI uri;
  private String user;
  private Cluster cluster;
  private boolean vectored;
  private volatile Path workingDirectory;

  @Override
  public String getScheme() {
    return "varve";
  }

  @Override
  public void initialize(URI name, Configuration conf) throws IOException {
    super.initialize(name, conf);
    setConf(conf);
    uri =
        URI.create(
            name.getScheme()
                + "://"
                + (name.getRawAuthority() == null ? "/" : name.getRawAuthority()));
    UserGroupInformation caller = UserGroupInformation.getCurrentUser();
    user = caller.getShortUserName();
    workingDirectory = getHomeDirectory();
    vectored = FileSystem.class.getResource("FileRange.class") != null;
    try {
      cluster = connect(name.getAuthority(), conf, caller);
    } catch (Failure e) {
      throw e.forHadoop("connect to", uri);
    }
  }

  Cluster connect(String authority, Configuration conf, UserGroupInformation caller)
      throws IOException {
    return new Cluster(authority, conf, caller);
  }

  @Override
  public URI getUri() {
    return uri;
  }

  @Override
  public String getCanonicalServiceName() {
    return null; // there are no tokens
  }

  @Override
  public Path getHomeDirectory() {
    return new Path(uri.getScheme(), uri.getAuthority(), "/user/" + user);
  }

  @Override
  public Path getWorkingDirectory() {
    return workingDirectory;
  }

  @Override
  public void setWorkingDirectory(Path dir) {
    workingDirectory = makeQualified(dir);
  }

  @Override
  @SuppressWarnings("deprecation")
  public long getDefaultBlockSize() {
    return cluster.settings.blockSize;
  }

  /** Claims checksums of one byte, because FileContext wants a block to be a multiple of that. */
  @Override
  @SuppressWarnings("deprecation")
  public FsServerDefaults getServerDefaults() throws IOException {
    FsServerDefaults usual = super.getServerDefaults();
    return new FsServerDefaults(
        usual.getBlockSize(),
        1,
        usual.getWritePacketSize(),
        usual.getReplication(),
        usual.getFileBufferSize(),
        false,
        usual.getTrashInterval(),
        usual.getChecksumType(),
        "");
  }

  /** Returns the path in Varve. It refuses what UTF-8 would turn into another name. */
  private String nameOf(Path path) throws IOException {
    checkPath(path);
    String name = fixRelativePart(path).toUri().getPath();
    for (int at = 0, c; at < name.length(); at += Character.charCount(c)) {
      c = name.codePointAt(at);
      if (c >= Character.MIN_SURROGATE && c <= Character.MAX_SURROGATE) {
        throw new IOException("the path " + path + " is not valid Unicode");
      }
    }
    return name.isEmpty() ? "/" : name;
  }

  private <T> T read(String op, Path path, Masters.Call<T> call) throws IOException {
    statistics.incrementReadOps(1);
    try {
      return cluster.masters.call(call);
    } catch (Failure e) {
      throw e.forHadoop(op, path);
    }
  }

  private <T> T change(String op, Path path, Masters.Call<T> call) throws IOException {
    statistics.incrementWriteOps(1);
    try {
      return cluster.masters.call(call);
    } catch (Failure e) {
      throw e.forHadoop(op, path);
    }
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    StatRequest request = new StatRequest(nameOf(path)).setFreshness(cluster.settings.freshness);
    return Statuses.of(read("stat", path, m -> m.stat(request)).info, uri, path);
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    List<FileStatus> all = new ArrayList<>();
    for (RemoteIterator<FileStatus> entries = listStatusIterator(path); entries.hasNext(); ) {
      all.add(entries.next());
    }
    return all.toArray(new FileStatus[0]);
  }

  @Override
  public RemoteIterator<FileStatus> listStatusIterator(Path path) throws IOException {
    statistics.incrementLargeReadOps(1);
    return new Listing<>(cluster, path, nameOf(path), info -> Statuses.of(info, uri));
  }

  @Override
  protected RemoteIterator<LocatedFileStatus> listLocatedStatus(Path path, PathFilter filter)
      throws IOException {
    statistics.incrementLargeReadOps(1);
    return new Listing<>(
        cluster,
        path,
        nameOf(path),
        info -> {
          FileStatus status = Statuses.of(info, uri);
          return filter.accept(status.getPath()) ? located(status) : null;
        });
  }

  private LocatedFileStatus located(FileStatus status) throws IOException {
    try {
      return new LocatedFileStatus(
          status, status.isFile() ? getFileBlockLocations(status, 0, status.getLen()) : null);
    } catch (FileNotFoundException | AccessControlException e) { // which is for its reader to meet
      return new LocatedFileStatus(status, new BlockLocation[0]);
    }
  }

  @Override
  public BlockLocation[] getFileBlockLocations(FileStatus status, long start, long length)
      throws IOException {
    if (status == null) {
      return null;
    }
    if (start < 0 || length < 0) {
      throw new IllegalArgumentException("the start and the length cannot be negative");
    }
    if (status.getLen() <= start) {
      return new BlockLocation[0];
    }
    statistics.incrementReadOps(1);
    try {
      return Locator.locate(cluster, nameOf(status.getPath()), start, length);
    } catch (Failure e) {
      throw e.forHadoop("locate", status.getPath());
    }
  }

  @Override
  public ContentSummary getContentSummary(Path path) throws IOException {
    SummarizeRequest request =
        new SummarizeRequest(nameOf(path), "").setFreshness(cluster.settings.freshness);
    long files = 0;
    long directories = 0;
    long length = 0;
    do {
      SummarizeResponse part = read("summarize", path, m -> m.summarize(request));
      for (io.varve.thrift.Failure failure : part.progress.failures) {
        throw Failure.of(new VarveException(failure.kind, failure.message))
            .forHadoop("summarize", failure.path);
      }
      files += part.files;
      directories += part.directories;
      length += part.length;
      request.after = part.progress.resumeAfter;
    } while (!request.after.isEmpty());
    return new ContentSummary.Builder()
        .fileCount(files)
        .directoryCount(directories)
        .length(length)
        .spaceConsumed(length)
        .build();
  }

  @Override
  public FsStatus getStatus(Path path) throws IOException {
    List<Peer> peers = cluster.peers(0);
    long capacity = peers.stream().mapToLong(Peer::capacity).sum();
    long used = peers.stream().mapToLong(Peer::used).sum();
    return new FsStatus(capacity, used, Math.max(0, capacity - used));
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    statistics.incrementReadOps(1);
    try {
      Content content = new Content(cluster, nameOf(path));
      return new FSDataInputStream(
          vectored
              ? VectoredInputStream.of(content, path, statistics)
              : new VarveInputStream(content, path, statistics));
    } catch (Failure e) {
      throw e.forHadoop("open", path);
    }
  }

  /** Reads Hadoop's umask each time, since programs change it on a live file system. */
  private FsPermission masked(FsPermission permission, FsPermission fallback) {
    FsPermission umask = cluster.settings.umask;
    FsPermission given =
        permission == null
            ? fallback
            : Objects.requireNonNullElse(permission.getUnmasked(), permission);
    return given.applyUMask(umask == null ? FsPermission.getUMask(getConf()) : umask);
  }

  private static int modeOf(FsPermission permission) {
    return permission.toShort() & 0777;
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      FsPermission permission,
      boolean overwrite,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress)
      throws IOException {
    return start(
        path, masked(permission, FsPermission.getFileDefault()), overwrite, true, blockSize);
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress,
      Options.ChecksumOpt checksum)
      throws IOException {
    return start(
        path,
        masked(permission, FsPermission.getFileDefault()),
        overwrites(flags),
        true,
        blockSize);
  }

  @Override
  public FSDataOutputStream createNonRecursive(
      Path path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress)
      throws IOException {
    return start(
        path,
        masked(permission, FsPermission.getFileDefault()),
        overwrites(flags),
        false,
        blockSize);
  }

  @Override
  @SuppressWarnings("deprecation")
  protected FSDataOutputStream primitiveCreate(
      Path path,
      FsPermission absolute,
      EnumSet<CreateFlag> flags,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress,
      Options.ChecksumOpt checksum)
      throws IOException {
    CreateFlag.validate(
        path,
        flags.contains(CreateFlag.CREATE) ? flags.contains(CreateFlag.OVERWRITE) : exists(path),
        flags);
    return start(path, absolute, overwrites(flags), true, blockSize);
  }

  private static boolean overwrites(EnumSet<CreateFlag> flags) {
    if (flags.contains(CreateFlag.APPEND)) {
      throw noAppend();
    }
    return flags.contains(CreateFlag.OVERWRITE);
  }

  private FSDataOutputStream start(
      Path path, FsPermission permission, boolean overwrite, boolean parents, long blockSize)
      throws IOException {
    Settings settings = cluster.settings;
    CreateRequest request =
        new CreateRequest(cluster.masters.requestId(), nameOf(path), parents, overwrite)
            .setMode(modeOf(permission))
            .setParentMode(modeOf(masked(null, FsPermission.getDirDefault())))
            .setBlockSize(
                blockSize <= 0
                    ? settings.blockSize
                    : Math.min(Math.max(blockSize, Settings.MIN_BLOCK), Settings.MAX_BLOCK))
            .setWriteType(settings.writeType)
            .setFreshness(settings.freshness)
            .setPersistWaitMs(settings.persistWaitMs)
            .setReplication(settings.replication)
            .setLifetime(settings.lifetime);
    Failure.checkInterrupt();
    try {
      CreateResponse draft = change("create", path, m -> m.create(request));
      return new FSDataOutputStream(new VarveOutputStream(cluster, path, draft), statistics);
    } catch (InterruptedIOException e) { // a draft that nobody knows of would hold the name
      cluster.masters.tidy(m -> m.abandon(new AbandonRequest(m.create(request).contentID)));
      throw e;
    }
  }

  @Override
  public FSDataOutputStream append(Path path, int bufferSize, Progressable progress) {
    throw noAppend();
  }

  @Override
  public boolean truncate(Path path, long length) {
    throw noAppend();
  }

  private static UnsupportedOperationException noAppend() {
    return new UnsupportedOperationException(
        "Varve's files are written once, and cannot be appended to or truncated");
  }

  @Override
  public boolean mkdirs(Path path, FsPermission permission) throws IOException {
    return primitiveMkdir(path, masked(permission, FsPermission.getDirDefault()));
  }

  @Override
  @SuppressWarnings("deprecation")
  protected boolean primitiveMkdir(Path path, FsPermission absolute) throws IOException {
    Settings settings = cluster.settings;
    MkdirRequest request =
        new MkdirRequest(cluster.masters.requestId(), nameOf(path), true, true)
            .setMode(modeOf(absolute))
            .setWriteType(settings.writeType)
            .setFreshness(settings.freshness)
            .setLifetime(settings.lifetime);
    change("mkdir", path, m -> m.mkdir(request));
    return true;
  }

  /** As in HDFS, a directory receives the source, and most refusals are a plain false. */
  @Override
  public boolean rename(Path from, Path to) throws IOException {
    if (nameOf(from).equals(nameOf(to))) {
      return exists(from) && getFileStatus(from).isFile();
    }
    statistics.incrementWriteOps(1);
    try {
      try {
        move(nameOf(from), nameOf(to));
      } catch (Failure e) {
        if (!e.is(ErrorKind.EXISTS) || !exists(to) || !getFileStatus(to).isDirectory()) {
          throw e;
        }
        move(nameOf(from), nameOf(to) + "/" + from.getName());
      }
      return true;
    } catch (Failure e) {
      if (!EnumSet.of(
              ErrorKind.NOT_FOUND, ErrorKind.EXISTS, ErrorKind.NOT_DIRECTORY, ErrorKind.INVALID)
          .contains(e.kind)) {
        throw e.forHadoop("rename", from);
      }
      LOG.warn(
          "cannot rename {} to {}: {}",
          from.toUri(),
          to.toUri(),
          e.getMessage().replaceAll("\\p{Cntrl}", "?"));
      return false;
    }
  }

  /** Onto a free name it is one step, so of two callers that want one name, one gets it. */
  @Override
  @SuppressWarnings("deprecation")
  protected void rename(Path from, Path to, Options.Rename... options) throws IOException {
    boolean overwrite =
        options != null && Arrays.asList(options).contains(Options.Rename.OVERWRITE) && exists(to);
    if (nameOf(from).equals(nameOf(to))
        || overwrite && !(getFileStatus(from).isFile() && getFileStatus(to).isFile())) {
      super.rename(from, to, options); // which refuses, or replaces an empty directory
      return;
    }
    statistics.incrementWriteOps(1);
    try {
      if (overwrite) {
        replace(nameOf(from), nameOf(to));
      } else {
        move(nameOf(from), nameOf(to));
      }
    } catch (Failure e) {
      throw e.forHadoop("rename", from);
    }
  }

  /** Sets the old file aside, so that a rename that is refused loses nothing. */
  private void replace(String from, String to) throws IOException {
    String aside = to.substring(0, to.lastIndexOf('/')) + "/.replaced-" + UUID.randomUUID();
    RenameRequest back = new RenameRequest(cluster.masters.requestId(), aside, to);
    try {
      move(to, aside);
      move(from, to);
    } catch (IOException e) {
      cluster.masters.tidy(m -> m.rename(back));
      throw e;
    }
    RemoveRequest remove =
        new RemoveRequest().setRequestID(cluster.masters.requestId()).setPath(aside);
    cluster.masters.tidy(m -> m.remove(remove));
  }

  private void move(String from, String to) throws IOException {
    RenameRequest request =
        new RenameRequest(cluster.masters.requestId(), from, to)
            .setFreshness(cluster.settings.freshness)
            .setPersist(cluster.settings.persistOnRename);
    cluster.masters.call(m -> m.rename(request));
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    String name = nameOf(path);
    if (name.equals("/")) {
      if (!recursive && listStatusIterator(path).hasNext()) {
        throw new PathIsNotEmptyDirectoryException(path.toString());
      }
      return false;
    }
    RemoveRequest request =
        new RemoveRequest(
                cluster.masters.requestId(),
                name,
                recursive,
                cluster.settings.deleteUnchecked,
                false)
            .setFreshness(cluster.settings.freshness);
    try {
      change("delete", path, m -> m.remove(request));
      return true;
    } catch (FileNotFoundException e) {
      return false;
    }
  }

  private void setAttributes(String op, Path path, SetAttributesRequest request)
      throws IOException {
    request
        .setRequestID(cluster.masters.requestId())
        .setPath(nameOf(path))
        .setFreshness(cluster.settings.freshness);
    change(op, path, m -> m.setAttributes(request));
  }

  @Override
  public void setPermission(Path path, FsPermission permission) throws IOException {
    setAttributes("chmod", path, new SetAttributesRequest().setMode(modeOf(permission)));
  }

  @Override
  public void setOwner(Path path, String owner, String group) throws IOException {
    setAttributes("chown", path, new SetAttributesRequest().setOwner(owner).setGroup(group));
  }

  @Override
  public void setTimes(Path path, long modified, long accessed) throws IOException {
    SetAttributesRequest request = new SetAttributesRequest();
    setAttributes(
        "set the time of", path, modified < 0 ? request : request.setModifiedMs(modified));
  }

  /** Sets the minimum of cached copies, which above 0 pins the file. */
  @Override
  public boolean setReplication(Path path, short replication) throws IOException {
    try {
      setAttributes(
          "set the replication of", path, new SetAttributesRequest().setMinimumCopies(replication));
      return true;
    } catch (FileNotFoundException e) { // or it is a directory
      return false;
    }
  }

  @Override
  public boolean hasPathCapability(Path path, String capability) throws IOException {
    return super.hasPathCapability(path, capability)
        || CommonPathCapabilities.FS_PERMISSIONS.equalsIgnoreCase(capability)
        || vectored && StreamCapabilities.VECTOREDIO.equalsIgnoreCase(capability);
  }

  @Override
  public void close() throws IOException {
    try {
      super.close();
    } finally {
      if (cluster != null) {
        cluster.close();
      }
    }
  }
}
