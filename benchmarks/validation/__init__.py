"""The validations. Each module measures, and its `@validation` functions judge and plot."""
