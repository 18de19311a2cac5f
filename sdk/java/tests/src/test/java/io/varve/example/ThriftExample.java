package io.varve.example;

import io.varve.thrift.CompleteRequest;
import io.varve.thrift.CreateRequest;
import io.varve.thrift.CreateResponse;
import io.varve.thrift.FileInfo;
import io.varve.thrift.HelloRequest;
import io.varve.thrift.ListRequest;
import io.varve.thrift.ListWorkersRequest;
import io.varve.thrift.Master;
import io.varve.thrift.OpenRequest;
import io.varve.thrift.OpenResponse;
import io.varve.thrift.ReadRequest;
import io.varve.thrift.Session;
import io.varve.thrift.Worker;
import io.varve.thrift.WorkerAddress;
import io.varve.thrift.WriteRequest;
import io.varve.thrift.WriteResponse;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.apache.thrift.TException;
import org.apache.thrift.protocol.TBinaryProtocol;
import org.apache.thrift.protocol.TMultiplexedProtocol;
import org.apache.thrift.protocol.TProtocol;
import org.apache.thrift.transport.TSocket;
import org.apache.thrift.transport.TTransport;
import org.apache.thrift.transport.layered.TFramedTransport;

/** Creates, writes, lists and reads a file with nothing but the generated clients and libthrift. */
public final class ThriftExample {
  private ThriftExample() {}

  /** Takes the master's host and port. */
  public static void main(String[] args) throws TException {
    try (TTransport toMaster = connect(args[0], Integer.parseInt(args[1]))) {
      Master.Client master = new Master.Client(service(toMaster, "Master"));
      WorkerAddress address = master.listWorkers(new ListWorkersRequest()).workers.get(0).address;
      try (TTransport toWorker = connect(address.host, address.port)) {
        Worker.Client worker = new Worker.Client(service(toWorker, "Worker"));

        byte[] text = "Hello from Thrift".getBytes(StandardCharsets.UTF_8);
        CreateResponse draft =
            master.create(new CreateRequest().setPath("/example/hello").setCreateParents(true));
        WriteResponse written =
            worker.writeBlock(new WriteRequest().setGrant(draft.grant).setData(text).setLast(true));
        master.complete(
            new CompleteRequest()
                .setContentID(draft.contentID)
                .setLength(text.length)
                .setReplicas(written.isSetReplica() ? List.of(written.replica) : List.of())
                .setStaged(written.staged));

        for (FileInfo file : master.listDirectory(new ListRequest().setPath("/example")).entries) {
          OpenResponse opened = master.open(new OpenRequest().setPath(file.path));
          byte[] read =
              worker
                  .readBlock(new ReadRequest().setGrant(opened.grant).setLength(file.length))
                  .getData();
          System.out.println(file.path + ": " + new String(read, StandardCharsets.UTF_8));
        }
      }
    }
  }

  private static TTransport connect(String host, int port) throws TException {
    TTransport transport = new TFramedTransport(new TSocket(host, port, 30_000));
    transport.open();
    new Session.Client(service(transport, "Session"))
        .hello(new HelloRequest().setUser(System.getProperty("user.name")));
    return transport;
  }

  private static TProtocol service(TTransport transport, String name) {
    return new TMultiplexedProtocol(new TBinaryProtocol(transport), name);
  }
}
