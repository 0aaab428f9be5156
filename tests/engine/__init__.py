"""Checks of our forms and of our reading of downloads, against the engine of ODK Collect.

Nothing here is taken from the package's own reader, and only its public interface is used.

- `phone` fills in forms on JavaRosa.
- `generator` makes a questionnaire from a seed, out of `vocabulary`, and `interviews` answers it.
- `xlsform` does what a server does with a form, and `central`, `kobo` and `surveycto` what it does
  with the submissions.
- `checks` compares what was typed with what is recorded, and `trial` does all this for one seed.

`python -m tests.engine --help` describes the long run.
"""
