import htsjdk.samtools.SamReader;
import htsjdk.samtools.SamReaderFactory;
import htsjdk.samtools.ValidationStringency;
import htsjdk.variant.vcf.VCFFileReader;
import java.nio.file.Path;

/**
 * Usage: CountRecords REFERENCE FILE...
 *
 * <p>Reads VCF, BAM and CRAM files with htsjdk, as IGV does, and prints each one's number of records.
 */
public class CountRecords {
    public static void main(String[] arguments) throws Exception {
        SamReaderFactory alignments = SamReaderFactory.makeDefault()
            .referenceSequence(Path.of(arguments[0]))
            .validationStringency(ValidationStringency.STRICT);
        for (int index = 1; index < arguments.length; index++) {
            Path path = Path.of(arguments[index]);
            if (arguments[index].contains(".vcf")) {
                try (VCFFileReader reader = new VCFFileReader(path, false)) {
                    reader.getFileHeader().getSequenceDictionary();
                    System.out.println(reader.iterator().stream()
                        .map(record -> record.fullyDecode(reader.getFileHeader(), false)).toList().size());
                }
            } else {
                try (SamReader reader = alignments.open(path)) {
                    System.out.println(reader.iterator().toList().size());
                }
            }
        }
    }
}
