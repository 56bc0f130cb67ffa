from bess_xl.jobs.study import studying


def study_report(inputs, **options):
    with studying(inputs, **options) as report:
        return report
