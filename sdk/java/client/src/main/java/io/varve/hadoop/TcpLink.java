package io.varve.hadoop;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;

/** A link that an interrupt closes. It belongs to one call at a time, so nobody else minds. */
final class TcpLink implements Link {
  private final SocketChannel channel;

  TcpLink(String host, int port, int timeoutMs) throws IOException {
    channel = SocketChannel.open();
    try {
      channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
      channel.setOption(StandardSocketOptions.SO_KEEPALIVE, true);
      channel.socket().connect(new InetSocketAddress(InetAddress.getByName(host), port), timeoutMs);
    } catch (IOException | RuntimeException e) {
      channel.close();
      throw e;
    }
  }

  Socket socket() {
    return channel.socket();
  }

  @Override
  public int read(ByteBuffer to) throws IOException {
    return channel.read(to);
  }

  @Override
  public void write(ByteBuffer first, ByteBuffer second) throws IOException {
    ByteBuffer[] both = {first, second};
    while (first.hasRemaining() || second.hasRemaining()) {
      channel.write(both);
    }
  }

  @Override
  public int available() throws IOException {
    return channel.socket().getInputStream().available();
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
