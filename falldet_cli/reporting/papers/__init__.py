"""Each paper's own table layouts, with its figures beside ours."""
