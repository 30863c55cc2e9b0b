import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.time.LocalDate;
import java.util.Arrays;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * Sums by entity, product and maturity bucket, in a cached store with a changelog. It validates
 * nothing, finds no duplicates and judges no limit.
 *
 * <p>Arguments: broker, topic, records to warm up on, records to time, scratch folder, bucket edges.
 */
public class BucketSums implements Processor<String, byte[], Void, Void> {
  private final ObjectMapper json = new ObjectMapper();
  private final long warmUp;
  private final long timed;
  private final LocalDate[] edges;
  private KeyValueStore<String, Long> sums;
  private long seen;
  private long startNanos;
  private Duration startCpu;

  BucketSums(long warmUp, long timed, LocalDate[] edges) {
    this.warmUp = warmUp;
    this.timed = timed;
    this.edges = edges;
  }

  public static void main(String[] args) {
    LocalDate[] edges = Arrays.stream(args[5].split(",")).map(LocalDate::parse).toArray(LocalDate[]::new);
    Topology topology = new Topology()
        .addSource("in", Serdes.String().deserializer(), Serdes.ByteArray().deserializer(), args[1])
        .addProcessor("sum", () -> new BucketSums(Long.parseLong(args[2]), Long.parseLong(args[3]), edges), "in")
        .addStateStore(
            Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("sums"), Serdes.String(), Serdes.Long())
                .withCachingEnabled(),
            "sum");
    Properties settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, "bucket-sums-" + ProcessHandle.current().pid());
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[0]);
    settings.put(StreamsConfig.STATE_DIR_CONFIG, args[4]);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 1000); // as often as the worker checkpoints
    new KafkaStreams(topology, settings).start();
  }

  @Override
  public void init(ProcessorContext<Void, Void> context) {
    sums = context.getStateStore("sums");
  }

  @Override
  public void process(Record<String, byte[]> record) {
    for (JsonNode leg : parse(record.value()).path("legs")) {
      String key = record.key() + "/" + leg.get("product").asText() + "/" + bucket(leg.get("maturity"));
      Long before = sums.get(key);
      sums.put(key, (before == null ? 0 : before) + leg.get("amount_minor").asLong());
    }
    if (++seen == warmUp) {
      startNanos = System.nanoTime();
      startCpu = cpu();
    } else if (seen == warmUp + timed) {
      System.out.println("timed " + (System.nanoTime() - startNanos) / 1e9 + " " + cpu().minus(startCpu).toNanos() / 1e9);
    }
  }

  private int bucket(JsonNode maturity) {
    if (maturity == null) {
      return -1;
    }
    int found = Arrays.binarySearch(edges, LocalDate.parse(maturity.asText()));
    return found >= 0 ? found : -found - 1;
  }

  private JsonNode parse(byte[] value) {
    try {
      return json.readTree(value);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static Duration cpu() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow();
  }
}
