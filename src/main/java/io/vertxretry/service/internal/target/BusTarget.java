package io.vertxretry.service.internal.target;

import io.vertx.core.MultiMap;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.AllowList;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JsonSize;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A request to an event-bus address. Its weight is that of the copy that the bus makes. */
record BusTarget(String address, String name, @Nullable Object body, MultiMap headers, long weight)
    implements Target {

  static BusTarget read(Fields job, ServiceConfig config) {
    Fields fields = job.fields("eventBus", "address", "body", "headers");
    String address = Protocol.name(fields, "address");
    MultiMap headers = Headers.read(fields, false);
    JsonSize size =
        JsonSize.ofBody(fields.unconverted("body"), fields.path("body"), config.maxBodyBytes());
    return new BusTarget(
        address, TargetNames.ofAddress(address), fields.value("body"), headers, size.heap());
  }

  @Override
  public List<String> secrets() {
    return headers.isEmpty() ? List.of() : Headers.secrets(headers).toList();
  }

  @Override
  public boolean isRepeatable() {
    return true;
  }

  @Override
  public void check(AllowList allowed) {
    allowed.checkAddress(address, "eventBus.address");
  }
}
