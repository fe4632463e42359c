package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.AsyncFile;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.NetSocket;
import io.vertx.core.streams.Pipe;
import io.vertx.core.streams.ReadStream;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Warnings;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;

/** Bodies that are read as they are sent. */
public final class StreamBodies {
  private StreamBodies() {}

  /** A stream that is opened anew for each request, and closed after it. */
  public static RequestBody reopened(Supplier<Future<? extends ReadStream<Buffer>>> opener) {
    return (request, stop) ->
        Future.<ReadStream<Buffer>>future(
                opened ->
                    Check.notNull(opener.get(), "the stream's future")
                        .onComplete(opened::complete, opened::fail))
            .compose(
                stream ->
                    pump(Check.notNull(stream, "the stream"), chunkedUnlessSized(request), stop))
            .compose(written -> request.end());
  }

  /** The caller's own stream, which can be read once. It is paused until then. */
  public static RequestBody once(ReadStream<Buffer> stream) {
    Pipe<Buffer> pipe = stream.pipe();
    return new RequestBody() {
      private boolean spent;

      @Override
      public Future<Void> writeTo(HttpClientRequest request, Future<Void> stop) {
        if (spent) {
          return Future.failedFuture(
              new IllegalStateException(
                  "The request must be sent again, but its stream has been read. HttpRetry.sendStream can open it anew"));
        }
        spent = true;
        Future<Void> written = pipe.endOnFailure(false).to(chunkedUnlessSized(request));
        stop.onComplete(stopped -> closeUnless(written.isComplete(), pipe));
        return written;
      }

      @Override
      public boolean isOneShot() {
        return true;
      }

      @Override
      public boolean isSpent() {
        return spent;
      }

      @Override
      public void release() {
        closeUnless(spent, pipe);
      }
    };
  }

  private static void closeUnless(boolean isDone, Pipe<Buffer> pipe) {
    try {
      if (!isDone) {
        pipe.close();
      }
    } catch (IllegalStateException closedByItsOwner) {
      // Then nothing is left to let go of.
    }
  }

  static HttpClientRequest chunkedUnlessSized(HttpClientRequest request) {
    return request.setChunked(!request.headers().contains(HttpHeaders.CONTENT_LENGTH));
  }

  /**
   * Writes the stream without ending the request, and closes it. Not a pipe, which reads its source
   * to the end when it is stopped.
   */
  static Future<Void> pump(
      ReadStream<Buffer> stream, HttpClientRequest request, Future<Void> stop) {
    Promise<Void> read = Promise.promise();
    stop.onComplete(stopped -> read.tryFail(new CancellationException("The upload was stopped")));
    if (!stop.isComplete()) {
      Handler<Void> resume =
          drained -> {
            if (!read.future().isComplete()) {
              stream.resume();
            }
          };
      stream.exceptionHandler(read::tryFail).endHandler(read::tryComplete);
      stream.handler(
          chunk -> {
            if (!read.future().isComplete()) {
              request.write(chunk);
              if (request.writeQueueFull()) {
                stream.pause();
                request.drainHandler(resume);
              }
            }
          });
      stream.resume();
    }
    return read.future().andThen(outcome -> close(stream, outcome.succeeded()));
  }

  /** Streams have no common way to be closed. */
  private static void close(ReadStream<Buffer> stream, boolean hasEnded) {
    if (!hasEnded) {
      stream.pause();
    }
    if (stream instanceof AsyncFile file) {
      file.close();
    } else if (stream instanceof NetSocket socket) {
      socket.close();
    } else if (stream instanceof HttpClientResponse response && !hasEnded) {
      response.request().reset();
    } else if (stream instanceof AutoCloseable closeable) {
      try {
        closeable.close();
      } catch (Exception e) {
        Warnings.log("Could not close a request's stream: " + Check.oneLine(e.toString(), 200));
      }
    }
  }
}
