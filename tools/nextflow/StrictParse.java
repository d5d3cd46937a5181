import java.io.File;
import java.util.ArrayList;
import java.util.List;
import nextflow.config.control.ConfigParser;
import nextflow.script.control.ScriptParser;
import org.codehaus.groovy.control.SourceUnit;
import org.codehaus.groovy.control.messages.SyntaxErrorMessage;

/** Prints each error and warning of Nextflow's strict parser, and fails if there is one. */
public class StrictParse {
    public static void main(String[] files) {
        var scripts = new ScriptParser();
        var configs = new ConfigParser();
        List<SourceUnit> sources = new ArrayList<>();
        for (String file : files) {
            File path = new File(file).getAbsoluteFile();
            sources.add(file.endsWith(".config") ? configs.parse(path) : scripts.parse(path));
        }
        scripts.analyze();
        configs.analyze();

        List<String> problems = new ArrayList<>();
        for (SourceUnit source : sources) {
            var found = source.getErrorCollector();
            for (int i = 0; i < found.getErrorCount(); i++) {
                var error = (SyntaxErrorMessage) found.getError(i);
                problems.add(source.getName() + ": error: " + error.getCause().getMessage());
            }
            for (int i = 0; i < found.getWarningCount(); i++) {
                problems.add(source.getName() + ": warning: " + found.getWarning(i).getMessage());
            }
        }
        problems.forEach(System.out::println);
        System.exit(problems.isEmpty() ? 0 : 1);
    }
}
