import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.StringReader;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.javarosa.core.model.Constants;
import org.javarosa.core.model.FormDef;
import org.javarosa.core.model.SelectChoice;
import org.javarosa.core.model.data.AnswerDataFactory;
import org.javarosa.core.model.data.IAnswerData;
import org.javarosa.core.model.data.MultipleItemsData;
import org.javarosa.core.model.data.SelectOneData;
import org.javarosa.core.model.data.UncastData;
import org.javarosa.core.model.data.helper.Selection;
import org.javarosa.core.model.instance.InstanceInitializationFactory;
import org.javarosa.core.reference.PrefixedRootFactory;
import org.javarosa.core.reference.Reference;
import org.javarosa.core.reference.ReferenceManager;
import org.javarosa.form.api.FormEntryController;
import org.javarosa.form.api.FormEntryModel;
import org.javarosa.form.api.FormEntryPrompt;
import org.javarosa.model.xform.XFormSerializingVisitor;
import org.javarosa.xform.parse.XFormParser;
import org.opendatakit.validate.StubReference;

/**
 * Steps through forms on JavaRosa, the engine of ODK Collect, as a phone does.
 *
 * <p>It talks to phone.py in lines of URL-encoded fields with tabs between them. It is sent the
 * folder of attachments and an XForm. It then writes these, and reads a reply to the first two:
 *
 * <pre>
 * question  path type required label hint choice...   the answer, or an empty line
 * repeat    path                                      "yes" to add a row
 * rejected  reason                                    (the question is then asked again)
 * done      submission
 * error     message
 * </pre>
 */
public class Phone {
    static final BufferedReader IN =
            new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    static final PrintStream OUT = new PrintStream(new FileOutputStream(FileDescriptor.out));
    static final int MOST_ATTEMPTS = 5;

    static Path attachments;

    public static void main(String[] arguments) throws IOException {
        // Whatever JavaRosa prints must stay out of the conversation.
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        ReferenceManager.instance().addReferenceFactory(new Attachments());

        for (String folder = receive(); folder != null; folder = receive()) {
            attachments = Path.of(folder);
            String xform = receive();
            try {
                send(List.of("done", fill(xform)));
            } catch (Exception error) {
                send(List.of("error", error.toString()));
            }
        }
    }

    /** Go through every screen, and give the submission as XML. */
    static String fill(String xform) throws Exception {
        FormDef form = new XFormParser(new StringReader(xform)).parse();
        FormEntryModel model = new FormEntryModel(form);
        FormEntryController controller = new FormEntryController(model);
        form.initialize(true, new InstanceInitializationFactory());

        while (controller.stepToNextEvent() != FormEntryController.EVENT_END_OF_FORM) {
            if (model.getEvent() == FormEntryController.EVENT_QUESTION) {
                ask(controller);
            } else if (model.getEvent() == FormEntryController.EVENT_PROMPT_NEW_REPEAT) {
                send(List.of("repeat", path(model)));
                if (receive().equals("yes")) {
                    controller.newRepeat();
                }
            }
        }

        if (form.validate() != null) {
            throw new IllegalStateException("The filled form is not valid.");
        }
        controller.finalizeFormEntry();
        byte[] submission = new XFormSerializingVisitor().serializeInstance(form.getInstance());
        return new String(submission, StandardCharsets.UTF_8);
    }

    /** Show the current question until the engine accepts an answer. */
    static void ask(FormEntryController controller) throws IOException {
        FormEntryPrompt prompt = controller.getModel().getQuestionPrompt();
        List<String> screen = new ArrayList<>();
        screen.add("question");
        screen.add(path(controller.getModel()));
        screen.add(type(prompt));
        screen.add(prompt.isRequired() ? "yes" : "no");
        screen.add(prompt.getLongText());
        screen.add(prompt.getHelpText());
        if (type(prompt).startsWith("select")) {
            for (SelectChoice choice : prompt.getSelectChoices()) {
                screen.add(choice.getValue());
            }
        }

        for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
            send(screen);
            String typed = receive();
            if (prompt.isReadOnly()) {
                return;
            }
            try {
                int outcome = controller.answerQuestion(answer(prompt, typed), true);
                if (outcome == FormEntryController.ANSWER_OK) {
                    return;
                }
                boolean isEmpty = outcome == FormEntryController.ANSWER_REQUIRED_BUT_EMPTY;
                send(List.of("rejected", isEmpty ? "required" : "constraint"));
            } catch (IllegalArgumentException error) {
                send(List.of("rejected", "type"));
            }
        }
        throw new IllegalStateException("No answer is accepted at " + screen.get(1));
    }

    static IAnswerData answer(FormEntryPrompt prompt, String typed) {
        if (typed.isEmpty()) {
            return null;
        }
        if (type(prompt).equals("select_one")) {
            return new SelectOneData(selection(prompt, typed));
        }
        if (type(prompt).equals("select_multiple")) {
            List<Selection> selections = new ArrayList<>();
            for (String name : typed.split(" ")) {
                selections.add(selection(prompt, name));
            }
            return new MultipleItemsData(selections);
        }
        return AnswerDataFactory.templateByDataType(prompt.getDataType())
                .cast(new UncastData(typed));
    }

    static Selection selection(FormEntryPrompt prompt, String name) {
        for (SelectChoice choice : prompt.getSelectChoices()) {
            if (choice.getValue().equals(name)) {
                return choice.selection();
            }
        }
        throw new IllegalArgumentException(name);
    }

    /** The question's type, in XLSForm's words. */
    static String type(FormEntryPrompt prompt) {
        if (prompt.isReadOnly()) {
            return "note";
        }
        if (prompt.getControlType() == Constants.CONTROL_SELECT_ONE) {
            return "select_one";
        }
        if (prompt.getControlType() == Constants.CONTROL_SELECT_MULTI) {
            return "select_multiple";
        }
        switch (prompt.getDataType()) {
            case Constants.DATATYPE_INTEGER:
                return "integer";
            case Constants.DATATYPE_DECIMAL:
                return "decimal";
            case Constants.DATATYPE_DATE:
                return "date";
            case Constants.DATATYPE_GEOPOINT:
                return "geopoint";
            default:
                return "text";
        }
    }

    static String path(FormEntryModel model) {
        return model.getFormIndex().getReference().toString(true);
    }

    static void send(List<String> fields) {
        List<String> encoded = new ArrayList<>();
        for (String field : fields) {
            encoded.add(URLEncoder.encode(field == null ? "" : field, StandardCharsets.UTF_8));
        }
        OUT.print(String.join("\t", encoded) + "\n");
        OUT.flush();
    }

    /** The next line, or null when the other side has closed. */
    static String receive() throws IOException {
        String line = IN.readLine();
        return line == null ? null : URLDecoder.decode(line, StandardCharsets.UTF_8);
    }

    /** Finds jr://file/units.geojson and its like in the folder of attachments. */
    static class Attachments extends PrefixedRootFactory {
        Attachments() {
            super(new String[] {"file/", "file-csv/"});
        }

        @Override
        protected Reference factory(String fileName, String uri) {
            return new StubReference() {
                @Override
                public String getLocalURI() {
                    return attachments.resolve(fileName).toString();
                }
            };
        }
    }
}
