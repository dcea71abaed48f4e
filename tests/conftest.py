import os

# The tests already use every core, and the threads of linear algebra would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
